"""Linked countries and the random walk with skipped periods, against loops and the solved VAR."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import bayesvol as bv
from bayesvol.data.inputs import prepare
from bayesvol.parts.weights import bridged
from bayesvol.problem.base import bind
from bayesvol.problem.programs import loglik

pytestmark = pytest.mark.filterwarnings("ignore:.*On a bound", "ignore:.*[Ss]kipped")

NAMES = ["a", "b", "c"]
W = np.array([[0, 0.7, 0.3], [0.5, 0, 0.5], [0.2, 0.8, 0]])
WEIGHTS = pd.DataFrame(W, NAMES, NAMES)
MODEL = bv.CrossCountry(bv.Univariate(bv.Mean(ar=1), bv.ConstantVariance()), WEIGHTS)
P = {"mu": [0.1, 0.2, 0.3], "phi": [0.3, -0.2, 0.1], "omega": [1, 0.5, 2]}
P |= {"foreign": [0.5, 0.1, 0.3, 0.2, 0.4, -0.1], "rho": [0.3, -0.2, 0.1]}
GAPS = [1, 40, 41, 42, 90, 92, 198]


@pytest.fixture(scope="module")
def whole():
    return MODEL.simulate(P, pd.period_range("2000-01", periods=200, freq="M"), seed=1)


@pytest.fixture(scope="module")
def y(whole):
    gapped = whole.copy()
    gapped.iloc[GAPS] = np.nan
    return gapped


@pytest.fixture(scope="module")
def est(y):
    return MODEL.fit(y, missing="skip")


def averages(y):
    star = y.to_numpy() @ W.T
    for own in star.T:
        line = sm.OLS(own[1:], np.c_[np.ones(len(y) - 1), own[:-1]], missing="drop").fit().params
        for t in GAPS:
            own[t] = line @ [1, own[t - 1]]
    return star


def residuals(y, mu, phi, foreign):
    star, last, found = averages(y), y.to_numpy()[0], []
    for t, row in enumerate(y.to_numpy()[1:], 1):
        mean = mu + phi * last + foreign[::2] * star[t] + foreign[1::2] * star[t - 1]
        found.append(row - mean)
        last = mean if t in GAPS else row
    return np.array(found)


def test_the_likelihood_is_a_loops_whatever_the_skipped_values(whole, y):
    e = residuals(y, *(np.array(P[k]) for k in ("mu", "phi", "foreign")))
    r, sd = np.array([[1, 0.3, -0.2], [0.3, 1, 0.1], [-0.2, 0.1, 1]]), np.sqrt(P["omega"])
    terms = stats.multivariate_normal.logpdf(e[~np.isnan(e[:, 0])], cov=r * np.outer(sd, sd))
    terms += np.linalg.slogdet(np.eye(3) - np.diag(P["foreign"][::2]) @ W)[1]
    partly = whole.copy()
    partly.iloc[GAPS] = [1e3, np.nan, -1e3]
    for data in (y, partly):
        fixed = MODEL.fix(data, P, missing="skip")
        assert (fixed.loglik, fixed.nobs) == (pytest.approx(terms.sum()), len(terms))
        np.testing.assert_allclose(fixed.residuals, e)


def test_each_country_is_least_squares_and_rho_uses_the_seen_periods(y, est):
    def errors(v):
        e = residuals(y, v[:3], v[3:6], v[6:])
        return e[~np.isnan(e[:, 0])]

    v = np.concatenate([est.params.filter(regex=f"^{k}") for k in ("mu", "phi", "foreign")])
    slopes = [(errors(v + d) ** 2 - errors(v - d) ** 2).mean() / 2e-5 for d in 1e-5 * np.eye(12)]
    np.testing.assert_allclose(slopes, 0, atol=1e-4)
    s = errors(v).T @ errors(v) / est.nobs
    np.testing.assert_allclose(est.params.filter(like="omega"), s.diagonal(), rtol=1e-4)
    rho = (s / np.sqrt(np.outer(s.diagonal(), s.diagonal())))[np.triu_indices(3, 1)]
    np.testing.assert_allclose(est.params.filter(like="rho"), rho, atol=1e-4)
    assert (est.std_errors() > 0).all()


def test_a_forecast_after_a_gap_is_the_later_part_of_one_from_before_it(whole):
    fixed = MODEL.fix(whole[:-2], P)
    after = fixed.update(whole[-2:] * np.nan, missing="skip").forecast(3, paths=50_000, seed=1)
    before = fixed.forecast(5)
    pd.testing.assert_frame_equal(after.mean, before.mean[2:])
    np.testing.assert_allclose(after.covariance, before.covariance[2:])
    np.testing.assert_allclose(np.cov(after.paths[:, 0].T), before.covariance[2], rtol=0.04)
    m = np.linalg.inv(np.eye(3) - np.diag(P["foreign"][::2]) @ W)
    a = m @ (np.diag(P["phi"]) + np.diag(P["foreign"][1::2]) @ W)
    first, second = np.asarray(before.covariance[2:4])
    sums = first + second + a @ first + first @ a.T
    np.testing.assert_allclose(after.cumulative().covariance[1], sums)


def test_later_rows_do_not_change_earlier_results(y):
    early = MODEL.fix(y[:150], P, missing="skip")
    later = early.update(y[150:] + 5, missing="skip")
    np.testing.assert_allclose(later.residuals[:149], early.residuals)


def test_bridges_survive_a_leading_gap_few_rows_and_an_explosive_root():
    short = np.array([[np.nan], [1.0], [np.nan], [3.0], [np.nan], [50.0]])
    np.testing.assert_allclose(bridged(short, 5, 2)[:, 0], [2, 1, 2, 3, 2, 50])
    growing = np.r_[1.2 ** np.arange(20), [np.nan] * 30][:, None]
    np.testing.assert_allclose(np.diff(bridged(growing, 20, 1)[19:, 0], 2), 0, atol=1e-9)


@pytest.mark.parametrize("columns", ["a", NAMES])
def test_the_random_walk_is_exact(y, columns):
    seen = y[columns].dropna()
    spans = np.diff(seen.index.asi8)
    steps = np.diff(seen.to_numpy().reshape(len(seen), -1), axis=0) / np.sqrt(spans)[:, None]
    s = steps.T @ steps / len(steps)
    fit = bv.RandomWalk().fit(y[columns], missing="skip")
    np.testing.assert_allclose(fit.params.filter(like="omega"), s.diagonal(), rtol=1e-4)
    top = stats.multivariate_normal.logpdf(steps, cov=s).sum() - len(s) * np.log(spans).sum() / 2
    assert fit.loglik == pytest.approx(top)
    gap = (y[columns][-2:] * np.nan).shift(2, freq="M")
    fc = fit.update(gap, missing="skip").forecast(2, paths=50_000, seed=1)
    own = fc if columns == "a" else fc["a"]
    variances = s[0, 0] * np.array([3, 4])
    np.testing.assert_allclose(own.mean, y["a"].iloc[-1])
    expected = stats.norm.logpdf(1, y["a"].iloc[-1], np.sqrt(variances))
    np.testing.assert_allclose(own.logpdf(1.0), expected, rtol=1e-4)
    np.testing.assert_allclose(np.var(own.paths, axis=0), variances, rtol=0.03)


def test_a_walk_that_begins_in_a_gap_starts_from_its_first_value(y):
    sample = prepare(y["a"], {}, "skip")
    late, plain = (bind(bv.RandomWalk(), replace(sample, y=sample.y[k:])) for k in (40, 43))
    assert late.nobs == plain.nobs
    assert loglik(late, np.array([2.0])) == pytest.approx(loglik(plain, np.array([2.0])))
