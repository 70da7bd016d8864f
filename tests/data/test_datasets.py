import numpy as np
import pytest

from bayesvol import datasets
from bayesvol.data.calendar import frequency
from bayesvol.data.growth import growth
from bayesvol.data.inputs import prepare
from bayesvol.errors import BayesvolError

KINDS = {"us_gdp": "quarterly", "us_macro": "quarterly", "co2": "monthly"}


@pytest.mark.parametrize("name", datasets.names())
def test_every_example_is_ready_to_fit(name):
    sample = prepare(growth(datasets.load(name)), {})
    assert sample.notes == ()
    assert frequency(sample.y.index) == KINDS.get(name, "business-day")
    several = {"macro": "gdp consumption investment", "ohlc": "open high low close"}
    assert list(sample.y) == several.get(name.partition("_")[2], name).split()


def test_values_are_the_published_ones():
    returns = growth(datasets.load("sp500"))
    assert len(returns) == 5030
    assert returns["1999-01-05"] == pytest.approx(100 * np.log(1244.780029 / 1228.099976))
    assert datasets.load("us_gdp")["1959Q2"] == 2778.801


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(BayesvolError, match="'dax'.*'sp500'"):
        datasets.load("dax")
