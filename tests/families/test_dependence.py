"""Asymmetric, corrected and copula correlations, against loops, rmgarch and known values."""

import json
from dataclasses import replace

import correlated as plain
import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import bayesvol as bv
from bayesvol.inference.estimation import coordinates, objective
from bayesvol.ops.tape import evaluate
from bayesvol.parts.laws import LAWS
from bayesvol.parts.laws.depths import student_value

SHAPES = {
    "normal": {},
    "t": {"nu": np.array([4.0, 9.0, 40.0])},
    "skew-t": {"nu": np.array([5.0, 9.0, 20.0]), "skew": np.array([-0.3, 0.0, 0.2])},
    "ged": {"nu": np.array([0.9, 1.4, 2.3])},
}
CASES = [
    ("adcc", "normal", None),
    ("adcc", "t", None),
    ("cdcc", "t", None),
    ("constant", "t", "t"),
    ("dcc", "normal", "t"),
    ("adcc", "skew-t", "t"),
    ("cdcc", "ged", "t"),
]


def case(correlation, dist, copula, count=300):
    shape = SHAPES[dist] | {"copula_nu": 6.0} if copula else {"nu": 7.0} if dist == "t" else {}
    model = bv.Multivariate(correlation=correlation, dist=dist, copula=copula)
    p = plain.values(3, correlation, **shape)
    return model, p, model.simulate(p, pd.bdate_range("2010-01-04", periods=count), seed=1)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("options", CASES)
def test_the_likelihood_and_covariances_are_the_loops(options, gaps):
    model, p, y = case(*options)
    y.iloc[[40, 41, 200, 298] if gaps else []] = np.nan
    est = model.fix(y, p, missing="skip")
    terms, h, r = plain.likelihood(model, y, p)
    assert est.loglik == pytest.approx(np.nansum(terms), abs=1e-5)
    np.testing.assert_allclose(est.correlation, r[:-1, *np.triu_indices(3, 1)], atol=1e-7)
    if not model.copula:
        whole = r * np.sqrt(h[:, None] * h[..., None])
        for t in (0, 42, 299):
            np.testing.assert_allclose(est.covariance(y.index[t]), whole[t])
        np.testing.assert_allclose(est.forecast().covariance[0], whole[-1])
        np.testing.assert_allclose(est.betas("y2"), whole[:-1, 1, ::2] / h[:-1, [1]])
    earlier = model.fix(y, p, missing="skip")
    later = earlier.update(new := np.array([[0.5, -2.0, -1.0]]))
    assert earlier.forecast().logpdf(new).item() == pytest.approx(later.loglik - earlier.loglik)


@pytest.mark.parametrize("options", CASES)
def test_the_gradient_is_the_slope(options):
    model, p, y = case(*options, count=120)
    record = model.fix(y, p)._record
    function, u = objective(record.problem, "mle"), coordinates(record.problem, record.theta)
    slopes = [(function(u + d)[0] - function(u - d)[0]) / 2e-6 for d in 1e-6 * np.eye(len(u))]
    np.testing.assert_allclose(function(u)[1], slopes, rtol=1e-4, atol=1e-4)


def _depth(law, p):
    return law.depth(p, p.z)


def _value(p):
    return student_value(p.nu, p.depth)


def test_depths_keep_their_digits_over_every_permitted_shape():
    nu = np.geomspace(2.0001, 500, 23)
    z = np.tile(-np.geomspace(1e-7, 30, 200), (len(nu), 1))
    depth = evaluate(_depth, LAWS["t"], z=z, nu=nu)
    exact = np.log(2) + plain.unit_t(nu[:, None]).logcdf(z)
    np.testing.assert_allclose(depth, exact, atol=1e-8)
    np.testing.assert_allclose(evaluate(_value, depth=exact, nu=nu), z, rtol=1e-8, atol=1e-10)
    normal = evaluate(_depth, LAWS["normal"], z=-z)
    np.testing.assert_allclose(normal, -np.log(2) - stats.norm.logcdf(z), atol=1e-7)
    nu, z = np.geomspace(0.5, 20, 23), z / 15
    law = stats.gennorm(nu[:, None], scale=1 / stats.gennorm(nu[:, None]).std())
    seen = law.cdf(z) > 1e-12
    found = evaluate(_depth, LAWS["ged"], z=z, nu=nu)
    np.testing.assert_allclose(found[seen], np.log(2 * law.cdf(z)[seen]), atol=1e-8)


@pytest.mark.parametrize(
    "key", ["dcc_norm", "dcc_t", "adcc_norm", "cgarch_t_dcc", "cgarch_t_static"]
)
@pytest.mark.filterwarnings("ignore:.*On a bound", "ignore:.*standard deviations")
def test_rmgarch(key, shared, shared_path):
    """Its figures follow from the loops under its conventions, and our maxima lie by its own."""
    own = json.loads(shared_path("dji5_rmgarch_reference.json").read_text())[key]
    y = 100 * shared("dji30ret.csv", index_col=0).iloc[:1000, :5]
    given = own.get("marginal_coefs") or own["coefs"]
    names = {"mu": "mu", "omega": "omega", "alpha": "alpha1", "beta": "beta1"}
    p = {k: np.array([given[f"[{s}].{name}"] for s in y]) for k, name in names.items()}
    copula, nu = "t" if key.startswith("cgarch") else None, given.get("[Joint]mshape")
    names = {"dcc_alpha": "dcca1", "dcc_beta": "dccb1", "dcc_gamma": "dccg1"}
    joint = {k: given[f"[Joint]{name}"] for k, name in names.items() if f"[Joint]{name}" in given}
    e, h = plain.margins(y, p, first=((y - p["mu"]) ** 2).mean().to_numpy())
    x, total = e / np.sqrt(h[:-1]), -np.log(h[:-1]).sum() / 2
    if copula:
        total += stats.norm.logpdf(x).sum()
        x = plain.unit_t(nu).ppf(stats.norm.cdf(x).clip(np.finfo(float).eps, 0.99999))
        total -= plain.unit_t(nu).logpdf(x).sum()
    target = np.cov(x.T) if joint else np.array(own["Rstatic"])
    before = np.zeros(5) if copula else -np.ones(5)  # Both of its kinds of product are 1.
    q = plain.recursion(x, target, joint, falls=np.cov(np.minimum(x, 0).T), before=before)
    total += sum(
        plain.joint_density(row, plain.scaled(v), nu) for row, v in zip(x, q, strict=False)
    )
    assert total == pytest.approx(own["loglik"], abs=1e-3)

    kind = "adcc" if "dcc_gamma" in joint else "dcc" if joint else "constant"
    model = bv.Multivariate(
        correlation=kind, dist="t" if key == "dcc_t" else "normal", copula=copula
    )
    joint |= {"copula_nu" if copula else "nu": nu} if nu else {}
    est = replace(model, fixed=p).fit(y, method="two-step")
    ours = plain.by_name(est.params)
    assert est.loglik == pytest.approx(plain.likelihood(model, y, ours)[0].sum(), abs=1e-4)
    assert est.converged and est.loglik > model.fix(y, ours | joint).loglik
    if key.startswith("dcc"):  # In the others, its centred N and its clipping move the maximum.
        np.testing.assert_allclose(
            [ours[name] for name in joint], [*joint.values()], rtol=0.02, atol=5e-4
        )
    for name, values in zip(y, np.transpose([*p.values()]), strict=True):
        theirs = bv.Univariate().fix(y[name], dict(zip(p, values, strict=True)))
        assert bv.Univariate().fit(y[name]).loglik > theirs.loglik


@pytest.mark.parametrize("method", ["qmle", "two-step"])
@pytest.mark.parametrize("options", [CASES[1], CASES[2], CASES[5]])
def test_known_values_are_recovered(options, method):
    model, p, _ = case(*options, count=20)
    if model.copula:
        r = plain.matrix(p["rho"])
        level = (0.06 * r - 0.03 * plain.implied_falls(r), 4000, 1, np.random.default_rng(3))
        y = pd.DataFrame(
            plain.futures(p, p["omega"] / 0.05, r, *level, False, plain.skewed_shocks(p))[0]
        )
    else:
        y = plain.simulated(p, 4000, 3, model.correlation == "cdcc")
    est = model.fit(y, method=method)
    gaps = (est.params - model.fix(y, p).params) / est.std_errors()
    assert est.converged and abs(gaps).max() < 3.5 and 0.5 < gaps.std() < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("options", [CASES[0], CASES[2], CASES[5]])
@pytest.mark.filterwarnings("ignore:.*Pareto k")
def test_the_posterior_does_the_whole_job(options, tmp_path):
    model, p, y = case(*options, count=400)
    post = model.sample(y, target_accept=0.95, seed=1, progress=False)
    gaps = (post.params - model.fix(y, p).params) / post.summary().table["sd"]
    assert post.converged and abs(gaps).max() < 3.5
    assert abs(post.loo().elpd - model.fix(y, p).loglik) < 30
    assert post.diagnose()["pvalue"].min() > 1e-4
    assert post.loo_pit(seed=1).stack().std() == pytest.approx(12**-0.5, abs=0.02)
    assert len(post.properties()) == 9 and len(post.predictive_check(20, seed=1)) == 9
    for result in (post, fc := post.forecast(3, paths=500, seed=1)):
        result.save(tmp_path / "saved.nc")
        assert str(bv.load(tmp_path / "saved.nc")) == str(result)
    risks = [
        each.portfolio([1, 2, -1]).value_at_risk() for each in (fc, bv.load(tmp_path / "saved.nc"))
    ]
    np.testing.assert_allclose(*risks)


@pytest.mark.slow
@pytest.mark.parametrize("variance", [bv.GJR(), bv.EGARCH(), bv.APARCH(), bv.ScoreDriven()])
@pytest.mark.filterwarnings("ignore::bayesvol.errors.BayesvolWarning")
def test_under_a_copula_each_series_is_its_own_model(variance):
    y = case(*CASES[5], count=600)[2]
    est = bv.Multivariate(variance=variance, dist="skew-t", copula="t").fit(y, method="two-step")
    alone = bv.Univariate(variance=variance, dist="skew-t").fit(y["y3"])
    np.testing.assert_allclose(est.volatility["y3"], alone.volatility)
    np.testing.assert_allclose(est.properties().loc["y3"], alone.properties())
    np.testing.assert_allclose(est.diagnose().loc["y3"]["statistic"], alone.diagnose()["statistic"])
    ours, theirs = est.forecast(3, seed=1)["y3"], alone.forecast(3, seed=1)
    np.testing.assert_allclose(ours.value_at_risk(), theirs.value_at_risk(), rtol=0.01)
    np.testing.assert_allclose(ours.volatility, theirs.volatility, rtol=0.01)


def test_the_asymmetric_region_is_the_one_that_keeps_the_intercept_definite():
    model, p, y = case(*CASES[0])
    e, h = plain.margins(y, p)
    n, r = np.minimum(e / np.sqrt(h[:-1]), 0), plain.matrix(p["rho"])
    most = max(linalg.eigvalsh(v, r)[-1] for v in (n.T @ n / len(n), plain.implied_falls(r)))
    assert np.isfinite(model.fix(y, p | {"dcc_gamma": 0.0599 / most}).loglik)
    with pytest.raises(bv.BayesvolError, match="largest eigenvalue"):
        model.fix(y, p | {"dcc_gamma": 0.0601 / most})


@pytest.mark.filterwarnings("ignore:.*On a bound")
@pytest.mark.parametrize("method", ["qmle", "two-step", "composite"])
def test_with_gamma_fixed_at_0_the_asymmetric_model_is_dcc(method):
    y = plain.simulated(plain.values(3), 800, 2)
    small = bv.Multivariate(correlation="dcc").fit(y, method=method)
    large = bv.Multivariate(correlation="adcc", fixed={"dcc_gamma": 0}).fit(y, method=method)
    np.testing.assert_allclose(large.params[small.params.index], small.params, atol=1e-5)
    with pytest.raises(bv.BayesvolError, match="outside"):
        bv.Multivariate(correlation="dcc", fixed={"dcc_alpha": 0.5, "dcc_beta": 0.6}).fit(
            y, method=method
        )


@pytest.mark.slow
@pytest.mark.parametrize("options", [CASES[0], CASES[5]])
def test_the_pymc_model_has_the_same_likelihood(options):
    model, p, y = case(*options, count=60)
    given = {k: np.reshape(v, (1, 3)) if k in ("alpha", "beta") else v for k, v in p.items()}
    built = model.build(y, params={k: v for k, v in given.items() if k != "mu"})
    point = built.initial_point()
    mu = built.compile_fn(built.replace_rvs_by_values([built["mu"]])[0])(point)
    terms = built.compile_logp(built.observed_RVs)(point)
    assert terms == pytest.approx(model.fix(y, p | {"mu": mu}).loglik)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"dist": "skew-t"}, "no joint form"),
        ({"copula": "normal"}, "not known"),
        ({"copula": "t", "spillovers": "full"}, "spillovers='none'"),
        ({"copula": "t", "shocks": "evt"}, "shocks='law'"),
    ],
)
def test_what_cannot_be_joined_is_refused_when_made(options, text):
    with pytest.raises(bv.BayesvolError, match=text):
        bv.Multivariate(**options)
