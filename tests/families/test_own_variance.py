"""A user's own variance model: NAGARCH (Engle and Ng 1993)."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayesvol as bv

VALUES = {"mu": 0.1, "omega": 0.05, "alpha": 0.08, "beta": 0.85, "lean": 0.7}


class NAGARCH(bv.Variance):
    extras = {"lean": bv.Prior("Normal", mu=0, sigma=1)}

    def step(self, p, e, v):
        return p.alpha * (e - p.lean * pt.sqrt(v)) ** 2 + p.beta * v

    def alpha_weight(self, p):
        return 1 + p.lean**2


def test_it_fits_samples_forecasts_and_loads(tmp_path):
    model = bv.Univariate(variance=NAGARCH(), start=1.0)
    y = model.simulate(VALUES, 3000, seed=1)
    h, total = 1.0, 0.0
    for e in y - 0.1:
        total += -0.5 * (np.log(2 * np.pi * h) + e * e / h)
        h = 0.05 + 0.08 * (e - 0.7 * np.sqrt(h)) ** 2 + 0.85 * h
    true, est = model.fix(y, VALUES), model.fit(y)
    assert true.loglik == pytest.approx(total)
    assert true.forecast().variance.item() == pytest.approx(h)
    assert true.properties().iloc[0, 0] == pytest.approx(0.08 * 1.49 + 0.85)
    assert 0 < 2 * (est.loglik - total) < stats.chi2.isf(1e-3, 5)
    model.sample(y, seed=1, progress=False).save(tmp_path / "fit.nc")
    table = bv.load(tmp_path / "fit.nc").summary().table
    assert (abs(table["mean"] - true.params) < 4 * table["sd"]).all()


def test_an_extra_needs_a_new_name_and_a_prior(dem2gbp):
    prior = NAGARCH.extras["lean"]
    for extras in ({"lean": 0.5}, {"beta": prior}, {"scale": prior}, {"mu": prior}):
        with pytest.raises(bv.BayesvolError, match="new name and a Prior"):
            bv.Univariate(variance=type("Odd", (NAGARCH,), {"extras": extras})()).fit(dem2gbp)
