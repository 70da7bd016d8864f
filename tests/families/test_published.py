"""Estimates and posteriors against published values."""

import arviz as az
import naive
import numpy as np
import pytest

import bayesvol as bv
from models import co2_volatility, garch_benchmark


def test_garch_benchmark_to_five_digits(dem2gbp):
    table = garch_benchmark.table()
    assert len(table) == 16
    np.testing.assert_allclose(table["bayesvol"], table["published"], rtol=1e-5)
    est = bv.Univariate().fit(dem2gbp)
    assert est.loglik == pytest.approx(-1106.60788, abs=1e-5)
    assert (est.aic, est.bic) == pytest.approx((2221.21576, 2213.21576 + 4 * np.log(1974)))


def test_posteriordb_within_monte_carlo_error(shared):
    reference = shared("posteriordb_reference_summary.csv")
    model = bv.Univariate(priors="flat", start=0.25)
    post = model.sample(shared("posteriordb_garch.csv")["y"], draws=2500, seed=1, progress=False)
    ours = az.summary(post.idata, round_to="none").loc[["mu", "omega", "alpha[1]", "beta[1]"]]
    root = np.sqrt(reference["draws"].to_numpy())
    for name in ("mean", "sd"):
        error = np.hypot(ours[f"mcse_{name}"].to_numpy(), reference["sd"].to_numpy() / root)
        assert (abs(ours[name].to_numpy() - reference[name].to_numpy()) < 3.5 * error).all()


def test_aparch_on_the_nikkei_to_four_digits(shared):
    est = bv.Univariate(variance=bv.APARCH()).fit(shared("nikkei.csv")["return"])
    published = [0.04016, 0.04028, 0.15189, 0.46892, 0.84713, 1.33403]  # Laurent
    np.testing.assert_allclose(est.params, published, rtol=2e-4)
    assert est.loglik == pytest.approx(-6549.45752, abs=1e-4)


def test_egarch_on_dem2gbp(dem2gbp):
    published = {"mu": -0.011679, "omega": -0.126339, "alpha": 0.333056, "gamma": -0.038458}
    model = bv.Univariate(variance=bv.EGARCH())
    at, est = model.fix(dem2gbp, published | {"beta": 0.912654}), model.fit(dem2gbp)
    assert at.loglik == pytest.approx(-1102.2710, abs=1e-4)
    assert est.loglik >= at.loglik
    np.testing.assert_allclose(est.params, at.params, rtol=0.01)


def test_the_co2_study(shared_path):
    y = co2_volatility.read(shared_path("co2_maunaloa_1965_2002.csv"))
    assert co2_volatility.MODELS["Constant"].fit(y).residuals.std() == pytest.approx(
        0.293, abs=5e-4
    )
    for name, loglik in (("ARCH", -72.2739), ("EARCH", -71.3012)):
        assert co2_volatility.MODELS[name].fit(y[:"2001"]).loglik == pytest.approx(loglik, abs=1e-4)
    tables = co2_volatility.forecasts(y).values()
    accuracy, one_step, errors, _ = (t.xs("ours", axis=1, level=1) for t in tables)
    expected = [[0.697, 0.603, 0.605], [0.512, 0.462, 0.462], [0.137, 0.124, 0.124]]
    np.testing.assert_allclose(accuracy, expected, atol=5e-4)
    np.testing.assert_allclose(errors["Constant"].iloc[[0, -1]], [0.292, 0.826], atol=5e-4)
    np.testing.assert_allclose(one_step.loc["RMSE"], [0.450, 0.454, 0.453], atol=5e-4)
    np.testing.assert_allclose(one_step["EARCH"], [0.453, 0.372, 0.100], atol=5e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:On a bound", "ignore:Another maximum")
@pytest.mark.parametrize("dist", ["normal", "t"])
@pytest.mark.parametrize("kind", ["GARCH", "GJR", "EGARCH", "APARCH"])
def test_our_optimum_is_no_worse_than_archs_on_the_dow(shared, kind, dist):
    from arch import arch_model

    model, compared = bv.Univariate(variance=getattr(bv, kind)(), dist=dist), 0
    options = {"vol": "GARCH" if kind == "GJR" else kind, "o": int(kind != "GARCH"), "dist": dist}
    for name, y in (100 * shared("dji30ret.csv", index_col=0)).items():
        values = arch_model(y.to_numpy(), **options).fit(disp="off", show_warning=False).params
        if kind == "EGARCH":  # arch centres |z| by its mean under the normal law.
            shift = naive.expect(dist, values, abs) - np.sqrt(2 / np.pi)
            values["omega"] += values["alpha[1]"] * shift
        est = model.fit(y)
        assert est.converged, name
        try:
            theirs = model.fix(y, values).loglik
        except bv.BayesvolError:  # Their values break our constraints.
            continue
        compared += 1
        assert est.loglik >= theirs - 1e-6, name
    assert compared >= 20


def test_egarch_passes_over_its_erratic_region(shared_path):
    y = co2_volatility.read(shared_path("co2_maunaloa_1965_2002.csv"))
    with pytest.warns(bv.BayesvolWarning, match="erratic.*best maximum outside"):
        est = co2_volatility.MODELS["EGARCH"].fit(y)
    assert est.params["alpha[1]"] > 0
    assert est.std_errors().notna().all()
