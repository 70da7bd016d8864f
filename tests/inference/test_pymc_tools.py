"""Built models and posteriors among PyMC's and ArviZ's own tools, and every PyMC prior."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy import special, stats

import bayesvol as bv
from bayesvol.ops.tape import evaluate
from bayesvol.ops.tape.recorder import Recorder
from bayesvol.parameters.priors import UNUSABLE, draw, support
from bayesvol.problem import graphs
from bayesvol.problem.programs import mapped
from bayesvol.registry import classes

pytestmark = pytest.mark.filterwarnings("ignore::bayesvol.errors.BayesvolWarning")

Y = bv.growth(bv.datasets.load("us_macro")).iloc[:80, :2]
ONE, LINKS = Y.iloc[:, 0], pd.DataFrame([[0, 1], [1, 0]], list(Y), list(Y))
FLAT = bv.ConstantVariance()
FAMILIES = {
    "garch": (bv.Univariate(bv.Mean(ma=1), bv.GJR(), "t"), ONE),
    "dcc": (bv.Multivariate(correlation="dcc"), Y),
    "spillovers": (bv.CCMGJR(), Y),
    "bekk": (bv.BEKK(diagonal=True), Y),
    "regimes": (bv.MarkovSwitching(), ONE),
    "countries": (bv.CrossCountry(bv.Univariate(variance=FLAT), LINKS), Y),
    "walk": (bv.RandomWalk(), ONE),
    "stochastic": (bv.StochasticVolatility(), ONE),
}
PRIORS = {
    "AsymmetricLaplace": {"kappa": 1.5, "mu": 0.5, "b": 1},
    "Beta": {"alpha": 2, "beta": 2},
    "Cauchy": {"alpha": 0, "beta": 1},
    "ChiSquared": {"nu": 3},
    "ExGaussian": {"mu": 0, "sigma": 1, "nu": 1},
    "Exponential": {"lam": 1},
    "Flat": {},
    "Gamma": {"alpha": 2, "beta": 2},
    "Gumbel": {"mu": 0, "beta": 1},
    "HalfCauchy": {"beta": 1},
    "HalfFlat": {},
    "HalfNormal": {"sigma": 1},
    "HalfStudentT": {"nu": 4, "sigma": 1},
    "InverseGamma": {"alpha": 3, "beta": 2},
    "Kumaraswamy": {"a": 2, "b": 2},
    "Laplace": {"mu": 0, "b": 1},
    "LogNormal": {"mu": 0, "sigma": 1},
    "Logistic": {"mu": 0, "s": 1},
    "LogitNormal": {"mu": 0, "sigma": 1},
    "Moyal": {"mu": 0, "sigma": 1},
    "Normal": {"mu": 0, "sigma": 1},
    "Pareto": {"alpha": 2, "m": 0.2},
    "Rice": {"nu": 1, "sigma": 1},
    "SkewNormal": {"alpha": 2, "mu": 0, "sigma": 1},
    "SkewStudentT": {"a": 3, "b": 2, "mu": 0, "sigma": 1},
    "StudentT": {"nu": 4, "mu": 0, "sigma": 1},
    "Triangular": {"lower": 0, "c": 0.3, "upper": 2},
    "TruncatedNormal": {"mu": 0, "sigma": 1, "lower": 0.1, "upper": 2},
    "Uniform": {"lower": 0, "upper": 2},
    "VonMises": {"mu": 0, "kappa": 2},
    "Wald": {"mu": 1, "lam": 1},
    "Weibull": {"alpha": 2, "beta": 1},
}


def through_python(problem, monkeypatch):
    """The Ops of the sampler's gradient that are left to Python."""
    found, original = [], Recorder.through_python

    def noted(self, node, inputs):
        found.append(str(node.op))
        return original(self, node, inputs)

    zero = np.zeros(problem.layout.free)
    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "through_python", noted)
        points = {"z": zero, "origin": zero, "root": np.eye(len(zero))}
        graphs.density(problem, False).tape(problem.arrays | points, private=True)
    return found


def test_the_table_has_every_continuous_distribution():
    assert {*PRIORS, *UNUSABLE} == set(pm.distributions.continuous.__all__)
    for name in UNUSABLE:
        with pytest.raises(bv.BayesvolError, match="cannot be a prior"):
            bv.Univariate(priors={"mu": bv.Prior(name)})


@pytest.mark.parametrize("name", PRIORS)
def test_each_prior_is_compiled_and_gives_the_mode_that_pymc_does(name, monkeypatch):
    prior = bv.Prior(name, **PRIORS[name])
    model = bv.Univariate(variance=FLAT, priors={"mu": prior}, fixed={"omega": 9.0})
    assert not through_python(model._bind(ONE), monkeypatch)
    grid = np.linspace(0.0005, 1.9995, 4000)
    density = pm.logp(getattr(pm, name).dist(**PRIORS[name]), grid).eval(mode="FAST_COMPILE")
    total = density + stats.norm(grid[:, None], 3).logpdf(ONE).sum(axis=1)
    mode = model.fit(ONE, method="map").params["mu"]
    assert mode == pytest.approx(grid[np.nanargmax(total)], abs=1e-3)
    if "Flat" in name:
        with pytest.raises(bv.BayesvolError, match="improper"):
            model.prior_predictive(ONE)
    else:
        first, again = (draw(prior, (50,), np.random.default_rng(1)) for _ in range(2))
        assert (first == again).all() and support(prior)[0] < first.min() < first.max() < support(
            prior
        )[1]


def _special(p):
    from pymc.distributions.dist_math import i0e, i1e

    names, functions = ("erfcx", "i0e", "i1e"), (pytensor.tensor.erfcx, i0e, i1e)
    return {name: function(p.x) for name, function in zip(names, functions, strict=True)}


def test_the_priors_special_functions():
    x = np.r_[-np.geomspace(1e-3, 25, 300), 0, np.geomspace(1e-3, 1e4, 600)]
    for name, values in evaluate(_special, x=x).items():
        np.testing.assert_allclose(values, getattr(special, name)(x), rtol=1e-12)


def test_no_built_in_model_goes_through_python(monkeypatch):
    daily = bv.growth(bv.datasets.load("sp500"))[:300]
    kinds = [kind for name, kind in classes("parts.variance").items() if name != "Variance"]
    given = {"realised": {"realised": daily**2 + 0.1}}
    given["driver"] = {"variance_x": bv.datasets.load("wti")["1990":"2001"].resample("MS").mean()}
    problems = [
        bv.Univariate(variance=kind(), dist=dist)._bind(daily, **given.get(kind().needs, {}))
        for kind, dist in zip(kinds, ["t", "skew-t", "ged"] * len(kinds), strict=False)
    ]
    more = [
        (bv.Multivariate(correlation="adcc", dist="skew-t", copula="t"), Y),
        (bv.BEKK(bv.Mean(ar=1), cross_lags=True), Y),
        (bv.MarkovSwitching.business_cycle(), ONE),
        (bv.MarkovSwitching(switching=("mean", "variance")), Y),
        (bv.StochasticVolatility(leverage=True, dist="t"), ONE),
    ]
    for model, y in [*FAMILIES.values(), *more]:
        whole = model._bind(y)
        problems += (
            [block.problem for block in whole.blocks] if hasattr(whole, "blocks") else [whole]
        )
    assert not {str(p.model): ops for p in problems if (ops := through_python(p, monkeypatch))}
    problem = bv.Univariate(variance=FLAT, priors={"mu": bv.Prior("Rice", nu=1, sigma=1)})._bind(
        ONE
    )
    monkeypatch.delitem(bv.ops.expressions.FORMULAS, "I0e")  # As if PyTensor had renamed it.
    assert "I0e" in through_python(problem, monkeypatch)


def test_threads_do_not_share_a_priors_generator():
    def drawn(seed):
        return draw(bv.Prior("Gamma", alpha=2, beta=1), (20_000,), np.random.default_rng(seed))[-1]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(drawn, range(200))) == list(map(drawn, range(200)))


@pytest.mark.slow
@pytest.mark.parametrize("name", FAMILIES)
def test_arviz_plots_every_family(name):
    model, y = FAMILIES[name]
    post = model.sample(y, draws=150, tune=150, chains=2, seed=1, progress=False)
    table = az.psense_summary(post.idata)
    assert len(table) == len(post.params) and np.isfinite(table[["prior", "likelihood"]]).all(
        axis=None
    )
    series, first = Y.columns[0] if y.ndim > 1 else None, next(iter(post.idata.posterior))
    tree = post.predictive(seed=1, series=series, prior=True)
    if name == "regimes":
        assert (tree.prior["mu"].diff(tree.prior["mu"].dims[-1]) > 0).all()
    ours = pd.DataFrame(post.loo_pit(seed=1)).iloc[:, 0]
    np.testing.assert_allclose(az.loo_pit(tree)["y"], ours, atol=0.25)
    assert az.plot_psense_dist(post.sensitivity(), var_names=first).viz["figure"].item().axes
    assert az.plot_prior_posterior(tree, var_names=first).viz["figure"].item().axes
    for plot in (az.plot_ppc_dist, az.plot_loo_pit):
        assert plot(tree).viz["figure"].item().axes


def test_the_log_prior_is_scipys():
    priors = {"mu": bv.Prior("Normal", mu=1, sigma=2), "omega": bv.Prior("Exponential", lam=0.5)}
    post = bv.Univariate(variance=FLAT, priors=priors).sample(ONE, draws=50, seed=1, progress=False)
    draws, found = post.idata.posterior, post.idata.log_prior
    np.testing.assert_allclose(found["mu"], stats.norm(1, 2).logpdf(draws["mu"]))
    np.testing.assert_allclose(found["omega"], stats.expon(scale=2).logpdf(draws["omega"]))
    problem, theta = post._problem, post._draws
    total = mapped(problem, graphs.log_posterior, "theta", theta)
    wanted = found["mu"] + found["omega"] + post.idata.log_likelihood["y"].sum("time")
    np.testing.assert_allclose(total, np.ravel(wanted))


@pytest.mark.parametrize("name", ["garch", "stochastic", "dcc"])
def test_loo_is_arvizs(name):
    model, y = FAMILIES[name]
    y = y.copy()
    y.iloc[40] += 25  # For some high k.
    post = model.sample(y, draws=300, tune=200, seed=1, progress=False)
    ours, theirs = post.loo(), az.loo(post.idata, pointwise=True)
    for field in ("elpd", "se", "p", "good_k", "warning", "n_samples", "elpd_i", "pareto_k"):
        np.testing.assert_allclose(getattr(ours, field), getattr(theirs, field), atol=1e-7)
    assert str(ours) == str(theirs) and ours.pareto_k.max() > 0.5


def test_the_graph_has_only_true_edges():
    built = bv.Univariate(variance=bv.GJR(), dist="t").build(ONE)
    edges = pm.model_graph.ModelGraph(built).make_compute_graph()
    assert not edges["mu"] and not edges["nu"] and edges["beta"] == {"alpha", "gamma"}
    assert edges["y"] == {"mu", "omega", "alpha", "gamma", "beta", "nu"}
    skewed = bv.Univariate(variance=bv.GJR(), dist="skew-t").build(ONE)
    assert "skew" in pm.model_graph.ModelGraph(skewed).make_compute_graph()["beta"]


def test_a_supplied_parameter_needs_no_prior_for_the_others_to_be_drawn():
    with pm.Model() as built:
        bv.Univariate(priors={"mu": "flat"}).build(ONE, params={"mu": pm.Normal("m")})
    alpha, beta = pm.draw([built["alpha"], built["beta"]], 20, random_seed=1, mode="FAST_COMPILE")
    assert (alpha + beta < 1).all() and alpha.std() > 0


def test_single_precision_says_what_to_set():
    with (
        pytensor.config.change_flags(floatX="float32"),
        pytest.raises(bv.BayesvolError, match="floatX = "),
    ):
        bv.Univariate().build(ONE)


def test_jax_is_loaded_only_when_asked_for():
    script = "import bayesvol as bv, sys; y = bv.growth(bv.datasets.load('us_gdp'))\n"
    script += (
        "bv.Univariate().build(y).compile_logp(mode='FAST_COMPILE'); print('jax' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


IN_JAX = {name: FAMILIES[name] for name in ("garch", "dcc", "spillovers", "regimes", "stochastic")}
IN_JAX["figarch"] = bv.Univariate(variance=bv.FIGARCH(truncation=20)), ONE


@pytest.mark.slow
@pytest.mark.parametrize("name", IN_JAX)
def test_jax_has_the_same_density_and_gradient(name):
    jax = pytest.importorskip("jax")
    from pymc.sampling.jax import get_jaxified_logp

    model, y = IN_JAX[name]
    built = model.build(y)
    point = built.initial_point()
    values = [point[each.name] + 0.05 for each in built.value_vars]
    value, gradient = jax.jit(jax.value_and_grad(get_jaxified_logp(built)))(values)
    problem = bv.problem.views.supported(model._bind(y))
    names = [each.name.partition("_region")[0] for each in built.value_vars]
    order = [names.index(each) for each in problem.layout.names]
    x, slopes = (np.concatenate([side[i] for i in order], axis=None) for side in (values, gradient))
    points = {"z": x, "origin": 0 * x, "root": np.eye(len(x))}
    wanted = graphs.density(problem, False)(problem.arrays | points)
    np.testing.assert_allclose([value, *slopes], np.hstack(wanted), rtol=1e-6, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["garch", "regimes"])
def test_numpyro_samples_a_built_model(name):
    pytest.importorskip("numpyro")
    model, y = FAMILIES[name]
    drawn = pm.sample(
        400,
        tune=300,
        chains=2,
        nuts_sampler="numpyro",
        model=model.build(y),
        random_seed=1,
        progressbar=False,
    )
    ours = model.sample(y, seed=1, progress=False).idata.posterior
    key = "omega" if name == "garch" else "sigma"
    error = np.hypot(
        *(az.mcse(each)[key] for each in (drawn.posterior.to_dataset(), ours.to_dataset()))
    )
    assert abs(drawn.posterior[key].mean() - ours[key].mean()) < 4 * error
