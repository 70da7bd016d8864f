"""The composite likelihood, and forecasts that keep no matrix for each path."""

import pickle

import correlated as plain
import numpy as np
import pytest

import bayesvol as bv
from bayesvol.families.multivariate import problem
from bayesvol.stats.shrinkage import shrunk_correlations

pytestmark = pytest.mark.filterwarnings("ignore:s[0-9]+:", "ignore:The errors of")
DCC = bv.Multivariate(correlation="dcc")


@pytest.fixture(scope="module")
def wide():
    y = plain.simulated(plain.values(230, dcc_alpha=0.03, dcc_beta=0.95), 200, 1)
    return y, DCC.fit(y, method="composite")


@pytest.mark.parametrize("kind", ["constant", "dcc", "adcc", "cdcc"])
def test_the_composite_likelihood_sums_neighbouring_pairs(kind):
    y = plain.simulated(plain.values(5, kind, nu=6.0), 500, 1)
    y.iloc[[7, 300]] = np.nan
    est = bv.Multivariate(correlation=kind, dist="t").fit(y, method="composite", missing="skip")

    def total(p):
        (e, h), r, found = plain.margins(y, p), plain.matrix(p["rho"]), 0.0
        z = e / np.sqrt(h[:-1])
        q = plain.recursion(z, r, p, kind == "cdcc")
        for two in (slice(i, i + 2) for i in range(4)):
            for t in np.flatnonzero(y.notna().all(axis=1)):
                found += plain.joint_density(z[t, two], plain.scaled(q[t, two, two]), p["nu"])
                found -= np.log(h[t, two]).sum() / 2
        return found, plain.scaled(q[-1]) * np.sqrt(np.outer(h[-1], h[-1]))

    height, covariance = total(p := plain.by_name(est.params))
    assert est.loglik == pytest.approx(height, abs=1e-6)
    np.testing.assert_allclose(est.forecast().covariance[0], covariance)
    np.testing.assert_allclose(
        est.model.fix(y, est.params, missing="skip").covariance(), est.covariance()
    )
    for name in {"nu", "dcc_alpha", "dcc_beta"} & p.keys():
        assert all(total(p | {name: p[name] * k})[0] < height for k in (0.995, 1.005))


@pytest.mark.parametrize("count", [40, 100, 400])
def test_shrinkage_comes_near_the_best_eigenvalues(count):
    """With the sample's eigenvectors, the best are u' R u. The loss is a portfolio's variance."""
    rng, r = np.random.default_rng(1), plain.matrix(plain.values(80)["rho"])
    z = np.linalg.cholesky(r) @ rng.standard_normal((80, count))
    vectors = np.linalg.eigh(np.corrcoef(z))[1]
    best = vectors * np.einsum("ik,ij,jk->k", vectors, r, vectors) @ vectors.T

    def loss(estimate):
        inverse = np.linalg.pinv(estimate)
        return np.trace(inverse @ r @ inverse) / np.trace(inverse) ** 2

    found = shrunk_correlations(z)
    assert np.linalg.eigvalsh(found)[0] > 0.05 and np.allclose(found.diagonal(), 1)
    assert loss(found) < 1.05 * loss(best) < loss(np.corrcoef(z))


def test_many_series_give_alpha_without_bias():
    y = plain.simulated(plain.values(100, dcc_alpha=0.03, dcc_beta=0.95), 1260, 1)
    est = DCC.fit(y, method="composite")
    errors = est.std_errors()
    assert est.params["dcc_alpha"] == pytest.approx(0.03, abs=0.005)
    assert 0 < errors["dcc_alpha"] < 0.003 and errors.filter(like="rho").isna().all()


def test_more_series_than_days_do_the_whole_job(wide, tmp_path):
    y, est = wide
    assert est.converged and len(str(est).splitlines()) < 80
    assert len(est.summary().table) == len(est.params) == 4 * 230 + 230 * 229 // 2 + 2
    assert np.linalg.eigvalsh(est.covariance(y.index[50]))[0] > 0
    assert est.betas("s0").shape == (200, 229)
    fc = est.forecast(10, paths=4000, seed=1).cumulative()
    risk = fc.portfolio(np.ones(230) / 230).value_at_risk()
    assert risk.is_monotonic_increasing and 2 < risk.iloc[-1] / risk.iloc[0] < 4
    assert len(str(fc).splitlines()) < 80
    est.update(y.to_numpy()[:2]).save(tmp_path / "wide.nc")
    again = bv.load(tmp_path / "wide.nc")
    assert again.nobs == 202 and again.volatility[:200].equals(est.volatility)
    assert DCC.fix(y, est.params).loglik == pytest.approx(est.loglik)
    for job in (lambda: est.aic, lambda: bv.compare({"a": est, "b": est})):
        with pytest.raises(bv.BayesvolError, match="composite likelihood counts"):
            job()
    with pytest.raises(bv.BayesvolError, match="method='composite'"):
        DCC.fit(y, method="two-step")


def test_a_backtest_takes_the_composite_fit_and_minimum_variance_weights():
    y = plain.simulated(plain.values(12), 330, 2)
    options = {"window": 300, "method": "composite", "refit_every": 15, "executor": "serial"}
    with pytest.warns(bv.BayesvolWarning):
        bt = bv.backtest({"dcc": DCC}, y, portfolio=bv.MultiForecast.minimum_variance, **options)
        fc = DCC.fit(y[:300], method="composite").update(y[300:301]).forecast()
    weights = fc.minimum_variance()
    assert bt.table["actual"][1] == pytest.approx(y.iloc[301] @ weights)
    assert bt.table["variance"][1] == pytest.approx(fc.portfolio(weights).variance.item())


@pytest.mark.parametrize("kind", ["constant", "dcc", "adcc", "cdcc"])
def test_shared_roots_agree_with_a_matrix_for_each_path(kind):
    """The dynamics are strong, so that an error in them would show."""
    moving = {} if kind == "constant" else {"dcc_alpha": 0.2, "dcc_beta": 0.7}
    p = plain.values(11, kind, nu=8.0, **moving)
    y, model = plain.simulated(p, 200, 1), bv.Multivariate(correlation=kind, dist="t")
    e, h = plain.margins(y, p)
    z, r, corrected = e / np.sqrt(h[:-1]), plain.matrix(p["rho"]), kind == "cdcc"
    q = plain.recursion(
        np.vstack([z, np.zeros(11)]), r, p, corrected, np.minimum(z, 0).T @ np.minimum(z, 0) / 200
    )
    level = q[-1] - p.get("dcc_beta", 0.0) * q[-2]
    true = plain.futures(p, h[-1], q[-2], level, 4, 60_000, np.random.default_rng(1), corrected)
    fc, weights = model.fix(y, p).forecast(4, paths=16_384, seed=1), np.linspace(-1, 2, 11)
    risk = fc.cumulative().portfolio(weights).value_at_risk(0.95).to_numpy()
    exceeded = (true.cumsum(axis=1) @ weights < -risk).mean(axis=0)
    np.testing.assert_allclose(exceeded, 0.05, atol=0.004)
    np.testing.assert_allclose(fc.correlation[-1], np.corrcoef(true[:, -1].T), atol=0.025)

    law, q = fc._record.law(3), np.tile(q[-2], (50, 1, 1))
    for t in range(3):  # The same paths' matrices, from their shocks.
        x = (fc._record.paths[:, :50, t].T - p["mu"]) / fc._record.simulation().steps[t].sd[
            :, :50
        ].T
        q = np.array([_next(p, level, own, v, corrected) for v, own in zip(x, q, strict=True)])
    sd, outcome = law.sd[:, :50].T, true[0, -1]
    terms = [
        plain.joint_density((outcome - p["mu"]) / s, plain.scaled(own), 8.0) - np.log(s).sum()
        for s, own in zip(sd, q, strict=True)
    ]
    np.testing.assert_allclose(law.log_terms(outcome)[:50] + np.log(16_384), terms)
    spreads = [
        weights * s @ plain.scaled(own) @ (weights * s) for s, own in zip(sd, q, strict=True)
    ]
    np.testing.assert_allclose(law.combined(weights).parts[0].variance[:50], spreads)


def _next(p, level, q, z, corrected):
    a, b, g = (p.get(f"dcc_{name}", 0.0) for name in ("alpha", "beta", "gamma"))
    x = z * np.sqrt(q.diagonal()) if corrected else z
    return level + a * np.outer(x, x) + g * np.outer(np.minimum(x, 0), np.minimum(x, 0)) + b * q


STREAMED = {
    "shared roots": (DCC, 11, False),
    "posterior": (DCC, 3, True),
    "resampled": (bv.Multivariate(correlation="dcc", shocks="empirical"), 3, False),
    "copula": (bv.Multivariate(bv.Mean(ar=1), correlation="dcc", copula="t"), 3, False),
    "bekk": (bv.BEKK(diagonal=True), 3, False),
}


@pytest.mark.filterwarnings("ignore::bayesvol.errors.BayesvolWarning")
@pytest.mark.parametrize("name", STREAMED)
def test_batches_answer_as_their_paths_would_if_kept(name, monkeypatch, tmp_path):
    model, m, sampled = STREAMED[name]
    y = plain.simulated(plain.values(m), 300, 1)
    fit = model.sample(y, draws=50, tune=100, seed=1, progress=False) if sampled else model.fit(y)
    kept = fit.forecast(3, paths=6000, seed=1)
    monkeypatch.setattr(problem, "KEPT", 0)
    monkeypatch.setattr(problem, "BATCH", 4096 * m)
    drawn, weights = fit.forecast(3, paths=6000, seed=1), np.arange(1.0, m + 1)

    def numbers(fc):
        own, sums = fc.portfolio(weights), fc.cumulative()
        found = [own.value_at_risk(), own.variance, fc.expected_shortfall(), fc.covariance]
        found += [sums.portfolio(weights).volatility, sums["s1"].value_at_risk(), sums.covariance]
        found += [sums.contributions(weights), fc.logpdf(y.to_numpy()[:3]), fc.mean + 1]
        return np.concatenate(found + ([] if name == "resampled" else [fc.covar("s0")]), None)

    streamed = numbers(drawn)
    assert not drawn._record.simulation._found and drawn.paths.shape == (6000, 3, m)
    np.testing.assert_allclose(streamed, numbers(kept), rtol=0.05, atol=0.05)
    drawn.save(tmp_path / "drawn.nc")
    for again in (bv.load(tmp_path / "drawn.nc"), pickle.loads(pickle.dumps(drawn))):
        np.testing.assert_allclose(numbers(again), streamed, rtol=5e-3)


@pytest.mark.parametrize(
    "options", [{"spillovers": "shocks"}, {"copula": "t"}, {"shocks": "empirical"}]
)
def test_the_composite_fit_names_what_it_cannot_do(options):
    with pytest.raises(bv.BayesvolError, match=f"needs {next(iter(options))}="):
        bv.Multivariate(**options).fit(
            y := plain.simulated(plain.values(3), 60, 1), method="composite"
        )
    with pytest.raises(bv.BayesvolError, match="composite' needs"):
        bv.backtest({"m": bv.Multivariate(**options)}, y, window=50, method="composite")


def test_a_repeated_series_is_refused_even_with_few_days(wide):
    y = wide[0].iloc[:35, :40].assign(twin=lambda t: t["s7"])
    with pytest.raises(bv.BayesvolError, match="repeated"):
        DCC.fit(y, method="composite")
