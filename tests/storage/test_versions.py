"""A file outlasts a change of the default priors, and of the format."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol.storage import codec, migration

pytestmark = pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
ONE = bv.Univariate(bv.Mean(ar=1))
Y = pd.DataFrame(
    {
        c: ONE.simulate({"mu": 0, "phi": 0.3, "omega": 0.2, "alpha": 0.2, "beta": 0.6}, 200, seed=i)
        for i, c in enumerate("ab")
    }
)
CASES = {"one": (ONE, Y["a"]), "countries": (bv.CrossCountry(ONE, None, ()), Y)}


def change_defaults(monkeypatch):
    def narrow(mu, sigma):
        return bv.Prior("Laplace", mu=mu, b=np.multiply(sigma, 0.05))

    for module in ("variance.base", "mean_equation"):
        monkeypatch.setattr(f"bayesvol.parts.{module}.normal", narrow)


@pytest.mark.parametrize("case", CASES)
def test_a_saved_fit_keeps_its_default_priors(case, tmp_path, monkeypatch):
    model, y = CASES[case]
    (fit := model.fit(y[:-5], method="map")).save(path := tmp_path / "fit.nc")
    before, updated = str(fit), str(fit.update(y[-5:]))
    change_defaults(monkeypatch)
    assert "Laplace" in str(model.fit(y[:-5], method="map"))
    assert str(bv.load(path)) == before
    assert str(bv.load(path).update(y[-5:])) == str(fit.update(y[-5:])) == updated
    bv.load(path).save(path)
    assert str(bv.load(path)) == before
    assert bv.load(path).model == model


def test_a_field_that_version_1_lacks_is_filled_in(monkeypatch):
    path = Path(__file__).parent / "version_1" / "multivariate_estimate.nc"
    monkeypatch.setitem(migration.ADDED_TO_RECORDS, "Mean", {"added": 7, "ar": 99})
    with pytest.raises(bv.BayesvolError, match="added"):
        bv.load(path)
    monkeypatch.setitem(migration.ADDED_TO_RECORDS, "Mean", {"ar": 99})
    assert bv.load(path).model.mean.ar == 1


def test_version_1_finds_a_users_class_by_name_and_warns_of_what_it_lacks():
    class Early(bv.GARCH):
        def __post_init__(self):
            self.k = 1.0

    saved = {"type": "Early", "fields": {"type": "dict", "items": [["p", 2], ["q", 1]]}}
    content = migration.migrated(1, "Estimate", {"model": [saved]})
    with pytest.warns(bv.BayesvolWarning, match="does not hold Early's k"):
        assert codec.Decoder(np.empty(0), np.empty(0))(content["model"]) == (Early(2, 1),)
