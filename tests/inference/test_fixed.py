"""Fixed parameters, in every family and every kind of region."""

from dataclasses import replace

import naive
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import optimize, stats

import bayesvol as bv
from bayesvol.cli.inputs import model_from
from bayesvol.problem.programs import locate, loglik, place

GJR = bv.Univariate(variance=bv.GJR(), dist="t")
QUICK = {"draws": 300, "tune": 200, "seed": 1, "progress": False}


@pytest.fixture(scope="module")
def data(sp500):
    nasdaq, macro = bv.growth(bv.datasets.load("nasdaq")), bv.growth(bv.datasets.load("us_macro"))
    daily = pd.DataFrame({"a": sp500, "b": nasdaq})[:1000]
    return {"one": sp500[:1500], "two": daily, "gdp": macro["gdp"], "macro": macro}


LINKED = bv.CrossCountry(bv.Univariate(bv.Mean(ar=1)), None, ())
CASES = {
    "law": (GJR, "one", {"nu": 6}),
    "beta": (GJR, "one", {"beta": 0.95}),
    "gamma": (GJR, "one", {"gamma[1]": -0.03, "mu": 0}),
    "later lag": (bv.Univariate(variance=bv.GARCH(2, 1)), "one", {"alpha[2]": 0.05}),
    "subset": (bv.Univariate(bv.Mean(ar=3)), "gdp", {"phi[2]": 0}),
    "egarch": (bv.Univariate(variance=bv.EGARCH()), "one", {"omega": 0, "alpha": 0.1}),
    "component": (bv.Univariate(variance=bv.ComponentGARCH()), "one", {"beta": 0.8}),
    "stochastic": (bv.StochasticVolatility(), "gdp", {"persistence": 0.9}),
    "dcc": (bv.Multivariate(correlation="dcc"), "two", {"dcc_beta": 0.97, "alpha[1, b]": 0.1}),
    "rho": (bv.Multivariate(), "macro", {"rho[gdp,consumption]": 0.5}),
    "spillover": (bv.CCMGJR(), "two", {"alpha[1, a, b]": 0.01, "beta[1, b, a]": 0}),
    "bekk": (bv.BEKK(), "two", {"alpha[a, b]": 0, "beta[a, b]": 0}),
    "two regimes": (bv.MarkovSwitching(2), "gdp", {"transition[1, 1]": 0.8}),
    "three regimes": (bv.MarkovSwitching(3), "gdp", {"transition[1, 3]": 0}),
    "hamilton": (bv.MarkovSwitching.hamilton(), "gdp", {"growth_stay[0]": 0.75}),
    "walk": (bv.RandomWalk(), "macro", {"omega[gdp]": 1}),
    "countries": (LINKED, "macro", {"phi[1, gdp]": 0.2, "beta": 0.7}),
}


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
@pytest.mark.parametrize("name", CASES)
def test_the_maximum_given_the_fixed_values(data, name, tmp_path):
    free, key, fixed = CASES[name]
    est = replace(free, fixed=fixed).fit(y := data[key])
    problem, theta = est._problem, est._draws[0]
    for label, value in fixed.items():
        labels = problem.layout.select(label.replace(", ", ",").replace(",", ", "))
        assert (est.params[labels] == value).all()
        assert (est.std_errors()[labels] == 0).all()
        assert est.summary().table.loc[labels].iloc[:, 1:].isna().all(axis=None)
    whole = free.fix(y, est.params)  # So every constraint holds.
    assert est.converged
    assert est.loglik == pytest.approx(whole.loglik)
    count = sum(len(problem.layout.select(k.replace(", ", ",").replace(",", ", "))) for k in fixed)
    assert whole.aic - est.aic == pytest.approx(2 * count)
    est.save(tmp_path / "fit.nc")
    assert str(bv.load(tmp_path / "fit.nc")) == str(est)
    if name == "countries":
        return
    layout, u = problem.layout, locate(problem, theta)
    moves = np.vstack([np.eye(len(u)), -np.eye(len(u))]) * 1e-3
    near = place(problem, np.clip(u + moves, *layout.limits))
    assert np.nanmax([loglik(problem, each) for each in near]) < est.loglik + 1e-4
    margin = 0.02 * np.minimum(layout.upper - layout.lower, 1)
    if name not in ("spillover", "bekk"):
        naive.check_jacobian(problem, np.clip(u, layout.lower + margin, layout.upper - margin))


def test_estimates_and_errors_are_those_of_a_plain_search(sp500):
    y, model = sp500[:400], bv.Univariate(bv.Mean(constant=False), fixed={"beta": 0.85})

    def cost(x):
        return -naive.likelihood(model, {"omega": x[0], "alpha": x[1], "beta": 0.85}, y)[0].sum()

    est, plain = model.fit(y), optimize.minimize(cost, [0.1, 0.05], method="Nelder-Mead", tol=1e-7)
    np.testing.assert_allclose(est.params[:2], plain.x, rtol=1e-4)
    steps = 1e-4 * np.eye(2)
    hessian = [
        [
            sum(s * t * cost(plain.x + s * a + t * b) for s in (1, -1) for t in (1, -1))
            for a in steps
        ]
        for b in steps
    ]
    wanted = np.sqrt(np.diag(np.linalg.inv(np.array(hessian) / 4e-8)))
    np.testing.assert_allclose(est.std_errors("hessian")[:2], wanted, rtol=1e-3)


def test_symmetric_gjr_is_garch_and_nests_in_gjr(sp500):
    y = sp500[:1500]
    small, plain = replace(GJR, fixed={"gamma": 0}).fit(y), bv.Univariate(dist="t").fit(y)
    assert (small.loglik, small.bic) == pytest.approx((plain.loglik, plain.bic))
    np.testing.assert_allclose(small.std_errors().drop("gamma[1]"), plain.std_errors(), rtol=1e-3)
    np.testing.assert_allclose(small.interval(params="beta"), plain.interval(params="beta"), 1e-3)
    test = plain.lr_test(bv.Univariate(dist="t", fixed={"nu": 8, "mu": 0}).fit(y))
    assert test.df == 2
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 2), abs=0.05)
    with pytest.raises(bv.BayesvolError, match=r"gamma\[1\], which the model fixes"):
        small.wald("gamma")


@pytest.mark.parametrize("method", ["nuts", "independence"])
def test_a_posterior_is_the_conditional_one(sp500, method):
    y, model = sp500[:600], bv.Univariate(bv.Mean(constant=False), fixed={"beta": 0.9})
    post = model.sample(y, method=method, **QUICK | {"draws": 600})
    omega, alpha = (
        v.ravel() for v in np.meshgrid(np.arange(0.5, 60) / 200, np.arange(0.5, 50) / 500)
    )
    logs = [loglik(post._problem, np.array([w, a, 0.9])) for w, a in zip(omega, alpha, strict=True)]
    logs += stats.norm.logpdf(omega, 0, np.mean(y**2)) + stats.norm.logpdf(alpha, 0.1, 0.3)
    weights, table = np.exp(logs - logs.max()), post.summary().table
    means = np.average([omega, alpha], 1, weights)
    np.testing.assert_allclose((table["mean"][:2] - means) / table["sd"][:2], 0, atol=0.12)
    assert post.converged
    assert "beta ~" not in str(post.summary())
    assert "fixed" in str(post.summary())


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_a_fixed_probability_stays_with_its_regime(data):
    y, model = data["gdp"], bv.MarkovSwitching(2, fixed={"transition[1, 1]": 0.6})
    for fit in (model.fit(y), model.sample(y, **QUICK)):
        assert fit.params["mu[1]"] < fit.params["mu[2]"]
        assert fit.params["transition[1, 2]"] == pytest.approx(0.4)
        assert "usual order" not in str(fit.warnings)
    model = bv.MarkovSwitching(2, fixed={"transition[1, 1]": 0.97})  # As expansions last.
    assert (found := model.fit(y).params)["mu[1]"] < found["mu[2]"]
    assert "usual order" in str(model.sample(y, **QUICK).warnings)
    advised = bv.MarkovSwitching(2, fixed={"transition[2, 2]": 0.97})
    assert "usual order" not in str(advised.sample(y, **QUICK).warnings)


def test_prior_draws_are_conditional(data):
    drawn = (
        bv.Univariate(fixed={"beta": 0.9}).prior_predictive(data["gdp"], draws=300, seed=1).prior
    )
    law = stats.truncnorm(-1 / 3, 0, 0.1, 0.3)
    assert stats.kstest(drawn["alpha"].to_numpy().ravel(), law.cdf).pvalue > 0.001
    model = bv.MarkovSwitching(3, fixed={"transition[1, 3]": 0.2})
    rows = model.prior_predictive(data["gdp"], draws=300, seed=1).prior["transition"][0, :, 0]
    assert stats.kstest(rows[:, 0] / 0.8, stats.beta(8, 0.75).cdf).pvalue > 0.001


@pytest.mark.slow
def test_the_pymc_model_leaves_out_what_is_fixed(data):
    model = bv.Univariate(bv.Mean(ar=2), dist="t", fixed={"nu": 6, "phi[2]": 0.1})
    built, est = model.build(y := data["gdp"]), model.fit(y, method="map")
    assert {rv.name for rv in built.free_RVs} == {"mu", "phi", "omega", "alpha", "beta"}
    found = pm.find_MAP(model=built, progressbar=False)
    np.testing.assert_allclose(found["phi"], est.params[["phi[1]", "phi[2]"]], atol=1e-3)


def test_two_steps_hold_values_in_both(data):
    fixed = {"beta[1, a]": 0.8, "dcc_alpha": 0.04}
    est = bv.Multivariate(correlation="dcc", fixed=fixed).fit(data["two"], method="two-step")
    alone = bv.Univariate(fixed={"beta": 0.8}).fit(data["two"]["a"])
    assert est.params["alpha[1, a]"] == pytest.approx(alone.params["alpha[1]"])
    assert est.params["dcc_alpha"] == 0.04
    assert ((est.std_errors() == 0) == est.params.index.isin(list(fixed))).all()


def test_given_values_may_leave_fixed_ones_out(sp500):
    model, p = bv.Univariate(fixed={"beta": 0.8}), {"mu": 0, "omega": 0.1, "alpha": 0.1}
    assert model.simulate(p, 50, seed=1).equals(
        bv.Univariate().simulate(p | {"beta": 0.8}, 50, seed=1)
    )
    with pytest.raises(bv.BayesvolError, match=r"fixes it at 0\.8"):
        model.fix(sp500, p | {"beta": 0.7})
    with pytest.raises(bv.BayesvolError, match="outside what the model permits"):
        model.fix(sp500, p | {"alpha": 0.3})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"nu": 1.5}}, "nu lies between"),
        ({"fixed": {"alpha": 0.3, "beta": 0.8, "gamma": 0}}, "outside what the model permits"),
        ({"fixed": {"eta": 1}}, "Its parameters are mu"),
        ({"fixed": {"alpha[2]": 0}}, r"labels are alpha\[1\]"),
        ({"fixed": {"alpha": 0.1, "alpha[1]": 0.1}}, "fixes already"),
        ({"fixed": {"nu": np.nan}}, "finite numbers"),
        ({"fixed": "nu"}, "finite numbers"),
        ({"fixed": {"nu": 6}, "priors": {"nu": bv.Prior("Exponential", lam=1)}}, "both a prior"),
    ],
)
def test_bad_values(data, options, message):
    with pytest.raises(bv.BayesvolError, match=message):
        replace(GJR, **options).fit(data["one"], method="map")


def test_the_command_line():
    assert model_from("gjr,dist=t,fixed.nu=6") == replace(GJR, fixed={"nu": 6})
    wanted = bv.MarkovSwitching(fixed={"transition[1,1]": 0.9}, ar=1)
    assert model_from("regimes,fixed.transition[1,1]=0.9,ar=1") == wanted


@pytest.mark.parametrize("kind", ["one", "two"])
def test_fixed_lags_cost_the_portmanteau_test_nothing(data, kind):
    y, family = data[kind], bv.Univariate if kind == "one" else bv.Multivariate
    ends = [""] if kind == "one" else [", a", ", b"]
    fixed = {f"phi[{lag}{end}]": 0 for lag in (2, 3) for end in ends}
    wide = family(bv.Mean(ar=3), bv.ConstantVariance(), fixed=fixed).fit(y)
    narrow = family(bv.Mean(ar=1), bv.ConstantVariance()).fit(y[2:])
    one, other = (fit.diagnose().filter(regex="ljung_box($|')", axis=0) for fit in (wide, narrow))
    assert len(one)
    np.testing.assert_allclose(one["pvalue"], other["pvalue"], rtol=1e-3)


@pytest.mark.filterwarnings("ignore:On a bound")
@pytest.mark.parametrize("beta", [0.8, 0.97])
def test_figarch_leaves_room_for_a_fixed_beta(sp500, beta):
    y, model = sp500["2005":"2008-06"], bv.Univariate(variance=bv.FIGARCH(), fixed={"beta": beta})
    est = model.fit(y)
    least = 2 * beta - 1
    for d in least + (1 - least) * np.array([0.2, 0.5, 0.8]):
        alpha = (max(beta - d, 0) + (1 - d) / 2) / 2
        assert model.fix(y, dict(est.params) | {"d": d, "alpha[1]": alpha}).loglik <= est.loglik
    assert est.converged


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
@pytest.mark.parametrize("options", [{"fixed": {"omega": 0.011}}, {"variance": bv.IGARCH()}])
def test_the_check_of_identification_needs_a_free_garch(data, options):
    model = bv.Univariate(**options)
    with pytest.raises(bv.BayesvolError, match="The check is"):
        model.fit(data["one"]).weak_identification()
    assert bv.select(data["one"], model, max_lags=1).model.variance == model.variance
