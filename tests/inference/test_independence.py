import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesvol as bv
from bayesvol.families.univariate.problem import UnivariateProblem
from bayesvol.inference import heights, independence, pilot, proposal, sampling
from bayesvol.inference.records import Settings

pytestmark = pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
ASK = {"method": "independence", "seed": 1, "progress": False}
GARCH = bv.Univariate()
CONSTANT = bv.Univariate(variance=bv.ConstantVariance())


def used(post):
    return post.idata.sample_stats.attrs


def errors(post, name, cuts, truth):
    """How many Monte Carlo errors the shares of draws above the cuts lie from the truth."""
    above = [(post.idata.posterior[name] > cut).to_numpy() * 1.0 for cut in cuts]
    return np.array(
        [abs(a.mean() - p) / az.mcse(a) for a, p in zip(above, truth, strict=True)], float
    )


@pytest.fixture(scope="module")
def post(dem2gbp):
    return GARCH.sample(dem2gbp, **ASK)


@pytest.fixture(scope="module")
def macro():
    return bv.growth(bv.datasets.load("us_macro")).iloc[:, :2]


@pytest.fixture
def ran(monkeypatch):
    """The samplers that were started, in order."""
    names = []
    for name in ("independence", "nuts"):

        def spy(*arguments, name=name, run=getattr(sampling, f"run_{name}")):  # noqa: B008
            names.append(name)
            return run(*arguments)

        monkeypatch.setattr(sampling, f"run_{name}", spy)
    return names


def test_posteriordb_within_monte_carlo_error(shared):
    reference = shared("posteriordb_reference_summary.csv")
    model = bv.Univariate(priors="flat", start=0.25)
    post = model.sample(shared("posteriordb_garch.csv")["y"], draws=5000, **ASK)
    assert used(post)["method"] == "independence"
    ours = az.summary(post.idata, round_to="none").loc[["mu", "omega", "alpha[1]", "beta[1]"]]
    root = np.sqrt(reference["draws"].to_numpy())
    for name in ("mean", "sd"):
        error = np.hypot(ours[f"mcse_{name}"].to_numpy(), reference["sd"].to_numpy() / root)
        assert (abs(ours[name].to_numpy() - reference[name].to_numpy()) < 3.5 * error).all()


@pytest.mark.parametrize("tune", [5, 500])
def test_a_short_fat_tailed_sample_has_the_posterior_of_quadrature(tune):
    """Also when the pilot is too small to fit anything."""
    y = np.random.default_rng(0).standard_t(3, 12)
    priors = {"mu": bv.Prior("Normal", mu=0, sigma=3), "omega": bv.Prior("Exponential", lam=0.2)}
    post = bv.Univariate(variance=bv.ConstantVariance(), priors=priors).sample(
        y, draws=5000, tune=tune, **ASK
    )
    assert used(post)["method"] == "independence" and used(post)["pilot"] <= 4 * tune
    mu, omega = np.arange(-5.9975, 6, 0.005)[:, None], np.arange(0.01, 60, 0.02)
    logs = -6 * np.log(omega) - 6 * (y.var() + (mu - y.mean()) ** 2) / omega
    grid = special.softmax(logs - mu**2 / 18 - 0.2 * omega)
    for name, values, masses in (("mu", mu[:, 0], grid.sum(1)), ("omega", omega, grid.sum(0))):
        at = masses.cumsum().searchsorted([0.01, 0.25, 0.5, 0.75, 0.99])
        cuts = (values[at] + values[at + 1]) / 2
        assert (errors(post, name, cuts, 1 - masses.cumsum()[at]) < 4).all()


def bent(rng):
    free = proposal.own(3) | proposal.linked(3)
    root = np.tril(rng.uniform(0.5, 1, (3, 3)))[::-1]
    return proposal.Component(rng.normal(size=3), root, 0.4, rng.normal(0, 0.1, free.shape) * free)


def test_the_proposals_density_is_that_of_its_draws():
    """If so, any other density's ratio to it has a mean of 1."""
    rng = np.random.default_rng(0)
    law = proposal.Proposal([bent(rng), bent(rng)])
    with np.errstate(all="ignore"):
        x = law.draw(200_000, 0.7, rng)
        logs = law.log_density(x, 0.7)
    for each in law.components:
        other = stats.multivariate_normal(each.centre, each.root @ each.root.T)
        ratios = np.exp(other.logpdf(x) - logs)
        assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios) < 0.03


def test_the_proposals_slopes_are_its_differences():
    rng = np.random.default_rng(0)
    law, x, free = bent(rng), rng.normal(size=(9, 3)), proposal.own(3) | proposal.linked(3)
    differences = [
        law.moved(step, free).log_density(x, 0) - law.moved(-step, free).log_density(x, 0)
        for step in 1e-6 * np.eye(free.sum() + 1)
    ]
    np.testing.assert_allclose(law.slopes(x, free).T, np.array(differences) / 2e-6, 1e-5, 1e-5)


def test_a_pilot_learns_a_funnel():
    def funnel(x):
        return stats.norm.logpdf(x[:, 1]) + stats.norm.logpdf(x[:, 0], 0, np.exp(0.7 * x[:, 1]))

    rng = np.random.default_rng(0)
    plain = proposal.Proposal(
        [proposal.Component(np.zeros(2), np.eye(2)[::-1], 0, np.zeros((10, 2)))]
    )
    with np.errstate(all="ignore"):
        found = pilot.run_pilot(plain, funnel, 2000, rng)
        x = found.proposal.draw(5000, pilot.DEFENSIVE, rng)
        weights = special.softmax(funnel(x) - found.proposal.log_density(x, pilot.DEFENSIVE))
    assert 1 / (weights @ weights) > 0.8 * len(x)
    assert len(found.points) < 2000


def test_ordinary_data_need_no_nuts_and_few_values(post):
    assert post.converged and post.summary().table["ess_bulk"].min() > 1500
    assert used(post)["pilot"] <= 800
    assert set(post.idata.sample_stats) == {"lp", "accepted"}
    text = str(post.summary())
    assert "Independence sampler, 4 chains" in text
    assert "NUTS" not in text and "Diverg" not in text
    moved = post.idata.posterior["mu"].diff("draw") != 0
    np.testing.assert_array_equal(moved, post.idata.sample_stats["accepted"][:, 1:])


def test_the_number_of_cores_changes_nothing(dem2gbp, post, monkeypatch):
    for cores in (1, 5):
        monkeypatch.setattr("joblib.cpu_count", lambda cores=cores: cores)
        assert GARCH.sample(dem2gbp, **ASK).idata.posterior.equals(post.idata.posterior)


def test_an_interrupt_drops_the_points_that_wait(dem2gbp, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    begun, batch = [], heights.Heights._batch
    monkeypatch.setattr(heights.Heights, "_batch", lambda *a: begun.append(1) or batch(*a))
    with pytest.raises(KeyboardInterrupt):
        heights.Heights(GARCH._bind(np.tile(dem2gbp, 50)), interrupt)(np.zeros((20_000, 4)))
    assert len(begun) < 10_000 / heights.BATCH


def test_many_parameters_hand_over_after_the_pilot(monkeypatch, ran):
    searches, modes = [], sampling.Modes
    monkeypatch.setattr(sampling, "Modes", lambda p: searches.append(1) or modes(p))
    y = np.random.default_rng(0).normal(size=150)
    model = bv.Univariate(bv.Mean(ar=30), bv.GARCH(3, 3))
    post = model.sample(y, draws=100, tune=100, chains=2, target_accept=0.95, **ASK)
    assert ran == ["independence", "nuts"] and len(searches) == 1
    assert "a pilot" in used(post)["handed_over"] and "diverging" in post.idata.sample_stats
    assert "NUTS, 2 chains of 100 draws, after the independence" in str(post.summary())
    assert sampling.settings_of(post._record) == Settings(100, 100, 2, 0.95, False, "independence")


@pytest.mark.parametrize(
    ("kept", "sign"), [("stay", "stayed"), ("k", "tails were heavier"), ("ess", "were effective")]
)
def test_each_check_notices_a_proposal_that_is_too_thin(dem2gbp, monkeypatch, kept, sign):
    def thin(start, density, budget, rng):
        start.components[0].root[...] *= 0.45
        x = start.draw(1, 0.0, rng)
        return pilot.Pilot(start, x, density(x), np.zeros(1))

    monkeypatch.setattr(independence, "run_pilot", thin)
    monkeypatch.setattr(pilot.Pilot, "heavy_share", lambda self: 0.0)
    for check, name in (("stay", "LONGEST_STAY"), ("k", "MOST_K")):
        if check != kept:
            monkeypatch.setattr(independence, name, np.inf)
    post = GARCH.sample(dem2gbp[:500], **ASK)
    assert sign in used(post)["handed_over"] and used(post)["method"] == "nuts"


def test_a_short_run_gets_advice_that_fits(dem2gbp):
    post = GARCH.sample(dem2gbp, draws=10, **ASK)
    text = " ".join(post.warnings)
    assert not post.converged and used(post)["method"] == "independence"
    assert "Raise draws=" in text and "tune" not in text and "target_accept" not in text


FAMILIES = {
    "regimes": (bv.MarkovSwitching(2, switching=("mean", "variance")), 1),
    "several": (bv.Multivariate(variance=bv.GARCH(1, 0)), 2),
    "bekk": (bv.BEKK(diagonal=True), 2),
    "countries": (bv.CrossCountry(CONSTANT, None, ()), 2),
    "walk": (bv.RandomWalk(), 2),
}


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_agrees_with_nuts_and_saves(family, macro, tmp_path):
    model, columns = FAMILIES[family]
    y = macro.iloc[:, :columns].squeeze()
    if family == "bekk":  # Its 11 parameters need a longer sample.
        y = pd.concat([bv.growth(bv.datasets.load(n)) for n in ("sp500", "nasdaq")], axis=1)[:1500]
    post = model.sample(y, **ASK)
    ours, theirs = post.summary().table, model.sample(y, seed=1, progress=False).summary().table
    error = np.hypot(*(t["sd"] / np.sqrt(t["ess_bulk"]) for t in (ours, theirs)))
    assert used(post)["method"] == "independence"
    assert (abs(ours["mean"] - theirs["mean"]) < 4 * error).all()
    post.save(tmp_path / "fit.nc")
    loaded = bv.load(tmp_path / "fit.nc")
    assert str(loaded.summary()) == str(post.summary())
    assert loaded.idata.sample_stats.identical(post.idata.sample_stats)


def test_one_block_hands_over_by_itself(macro, monkeypatch, tmp_path):
    runs = [sampling.run_independence]

    def once(*arguments):
        if not runs:
            raise independence.MixesBadly("it stuck")
        return runs.pop()(*arguments)

    monkeypatch.setattr(sampling, "run_independence", once)
    bv.CrossCountry(CONSTANT, None, ()).sample(macro, **ASK).save(tmp_path / "fit.nc")
    post = bv.load(tmp_path / "fit.nc")
    assert post.converged and set(post.idata.sample_stats) == {"lp", "accepted", "diverging"}
    assert used(post)["handed_over"] == f"{macro.columns[1]}: it stuck"
    assert "Independence sampler and NUTS" in str(post.summary())


@pytest.mark.parametrize(
    ("default", "method"),
    [("nuts", "independence"), ("independence", "nuts"), ("independence", None)],
)
def test_every_resampling_uses_the_method_asked_for(
    default, method, macro, monkeypatch, ran, tmp_path
):
    monkeypatch.setattr(UnivariateProblem, "sampler", default)
    y, options = macro.iloc[:60, 0], {"method": method, "draws": 100, "tune": 100, "chains": 2}
    quiet = {"seed": 1, "progress": False}
    CONSTANT.sample(y, **options, **quiet).save(tmp_path / "fit.nc")
    bv.load(tmp_path / "fit.nc").lfo(min_observations=58, method="exact", **quiet)
    bv.fit_many(CONSTANT, macro, method="posterior", sampler=options, **quiet)
    bv.backtest({"a": CONSTANT}, y, window=58, method="posterior", sampler=options, **quiet)
    assert ran == [method or default] * 7


def test_an_unknown_method_is_refused(dem2gbp):
    with pytest.raises(bv.BayesvolError, match="'nuts', 'independence'"):
        GARCH.sample(dem2gbp, method="gibbs")
