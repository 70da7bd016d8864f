"""What a backtest's forecasts read of the regressors after their origin."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import bayesvol as bv

FLAT = bv.Univariate(variance=bv.ConstantVariance())
RNG = np.random.default_rng(1)
X = pd.Series(signal.lfilter([1], [1, -0.5], RNG.normal(size=500)), name="lead")
Y = X + 0.3 * RNG.normal(size=500)


def run(models=None, **options):
    options = {"window": 200, "refit_every": 300, "paths": 50, "horizons": (1, 20)} | options
    return bv.backtest(models or {"x": FLAT}, Y, seed=1, progress=False, **options)


def test_leaving_the_option_out_reads_actual_values_and_warns():
    few = {"x": X, "origins": (199, 201)}
    with pytest.warns(bv.BayesvolWarning, match="leaks the future"):
        default = run(**few)
    actual = run(**few, future_x="actual")
    assert "leaks the future" in default.warnings[0]
    assert actual.warnings == run(**few, horizons=1).warnings == ()
    assert default.table.equals(actual.table)


def test_the_gain_at_20_steps_is_the_leak():
    actual, held = run(x=X, future_x="actual"), run(x=X, future_x="held")
    errors = [
        (t["actual"] - t["mean"]).pow(2).groupby(t["horizon"]).mean()
        for t in (actual.table, held.table)
    ]
    # The noise alone, or also the gap between two all but independent values of x.
    assert list(errors[0]) == pytest.approx([0.09, 0.09], rel=0.3)
    assert list(errors[1]) == pytest.approx([0.09, 0.09 + 2 / 0.75], rel=0.3)


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
@pytest.mark.parametrize("kind", ["x", "variance_x", "transition_x"])
def test_held_forecasts_read_the_first_period_and_no_later_one(kind):
    model = bv.MarkovSwitching() if kind == "transition_x" else FLAT
    # A regressor that told the regime outright would leave its probability at 0 or 1.
    x = {"x": X, "variance_x": X.abs(), "transition_x": X.shift(2, fill_value=0.0)}[kind]

    def scores(first_changed, future_x):
        given = {kind: x.where(x.index < first_changed, 3.0), "future_x": future_x}
        table = run({"a": model}, origins=(199, 199), **given).table
        assert table["log_score"].notna().all()
        return table

    assert scores(201, "held").equals(scores(500, "held"))
    assert not scores(200, "held").equals(scores(500, "held"))
    assert not scores(201, "actual").equals(scores(500, "actual"))
    assert scores(200, "held").equals(scores(200, "actual"))


def test_the_option_is_checked_and_guards_a_checkpoint(tmp_path):
    for choice in ("held", "actual"):
        with pytest.raises(bv.BayesvolError, match="needs regressors"):
            run(future_x=choice)
    with pytest.raises(bv.BayesvolError, match="future_x='last'"):
        run(x=X, future_x="last")
    run(x=X, future_x="actual", origins=(199, 200), checkpoint=tmp_path)
    with pytest.raises(bv.BayesvolError, match="other settings"):
        run(x=X, future_x="held", origins=(199, 200), checkpoint=tmp_path)
