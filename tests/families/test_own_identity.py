"""No cache, checkpoint or file gives one of a user's models the results of another."""

import sys
import types
from dataclasses import dataclass

import numpy as np
import pytest

import bayesvol as bv
from bayesvol.evaluation import running, windows

Y = np.random.default_rng(1).normal(size=150)
VALUES = {"mu": 0.0, "omega": 0.2, "alpha": 0.1, "beta": 0.6}
SOURCE = """
import bayesvol as bv
K = 1.0
def helper(e):
    return K * e * e
class {name}(bv.Variance):
    def step(self, p, e, v):
        return p.alpha * helper(e) + p.beta * v
    def alpha_weight(self, p):
        return K
"""


def truth(k):
    h, total = 1.0, 0.0
    for e in Y:
        total -= 0.5 * (np.log(2 * np.pi * h) + e * e / h)
        h = 0.2 + 0.1 * k * e * e + 0.6 * h
    return total


def fixed(variance):
    return bv.Univariate(variance=variance, start=1.0).fix(Y, VALUES)


def check(fit, k):
    assert fit.loglik == pytest.approx(truth(k))
    assert fit.properties().iloc[0, 0] == pytest.approx(0.1 * k + 0.6)


class Weighted(bv.Variance):
    def __init__(self, k):
        super().__init__()
        self.k = k

    def step(self, p, e, v):
        return p.alpha * self.k * e * e + p.beta * v

    def alpha_weight(self, p):
        return self.k


@pytest.fixture
def cell(monkeypatch):
    """Runs source in a module, as a notebook does."""
    monkeypatch.setitem(sys.modules, "notebook", module := types.ModuleType("notebook"))

    def run(source=SOURCE, name="Mine"):
        exec(source.format(name=name), vars(module))
        return module

    return run


def test_instances_keep_their_own_attributes():
    fits = {k: fixed(Weighted(k)) for k in (1.0, 2.0)}
    for k, fit in fits.items():
        check(fit, k)


def test_globals_class_attributes_and_closures_count(cell):
    class Shared(Weighted):
        __init__ = bv.Variance.__init__

    class Closed(Shared):
        k = property(lambda self: k)

    module = cell()
    models = module.Mine(), Shared(), Closed()
    for k in (1.0, 2.0):
        module.K = Shared.k = k
        for variance in models:
            check(fixed(variance), k)


def test_an_edited_method_or_helper_counts(cell):
    module = cell()
    check(fixed(module.Mine()), 1.0)
    module.helper = lambda e: 3 * e * e
    assert fixed(module.Mine()).loglik == pytest.approx(truth(3))
    module.Mine.step = lambda self, p, e, v: p.alpha * 2 * e * e + p.beta * v
    assert fixed(module.Mine()).loglik == pytest.approx(truth(2))


def test_a_hook_that_reads_the_law_or_declares_a_region_counts():
    class Bounded(bv.GJR):
        def slope(self, p):
            return k * super().slope(p)

    class Shifted(bv.GARCH):
        def beta(self, setting):
            beta = super().beta(setting)
            return beta.changed(region=beta.region.within(0.0, k / 2))

    for k in (1.0, 0.5):
        fit = bv.Univariate(variance=Bounded()).fix(Y, VALUES | {"gamma": 0.1})
        assert fit.properties().iloc[0, 0] == pytest.approx(k * 0.75)
        bv.Univariate(variance=Shifted()).fix(Y, VALUES | {"beta": k / 2 - 0.01})
        with pytest.raises(bv.BayesvolError, match="beta"):
            bv.Univariate(variance=Shifted()).fix(Y, VALUES | {"beta": k / 2 + 0.01})


def test_a_fit_refuses_to_report_while_its_model_is_changed(cell):
    fit = fixed((module := cell()).Mine())
    module.K = 2.0
    for report in (fit.properties, fit.forecast, fit.summary, lambda: fit.update([0.5])):
        with pytest.raises(bv.BayesvolError, match="Mine has changed"):
            report()
    assert list(fit.params) == list(VALUES.values())
    module.K = 1.0
    check(fit, 1.0)


def test_a_fit_whose_model_has_changed_is_not_saved(cell, tmp_path):
    fit = fixed((module := cell()).Mine())
    module.K = 2.0
    with pytest.raises(bv.BayesvolError, match="Mine has changed.*alpha_weight, step"):
        fit.save(tmp_path / "fit.nc")


def test_loading_refuses_an_edit_but_not_a_comment(cell, tmp_path, monkeypatch):
    fixed(cell().Mine()).save(path := tmp_path / "fit.nc")
    cell(SOURCE.replace("* v\n", "* v  # A comment.\n").replace("helper", "squared"))
    check(bv.load(path), 1.0)
    cell(SOURCE.replace("K * e * e", "K * abs(e)"))
    with pytest.raises(bv.BayesvolError, match="Mine has changed.*its step"):
        bv.load(path)
    monkeypatch.setattr(bv, "__version__", "9")
    with pytest.raises(bv.BayesvolError, match=f"log-likelihood was {truth(1):.6f}"):
        bv.load(path)
    cell()
    check(bv.load(path), 1.0)


def test_a_users_garch_and_ours_stay_apart(cell, tmp_path):
    module = cell(SOURCE.replace("1.0", "2.0"), "GARCH")
    for variance, k in ((module.GARCH(), 2.0), (bv.GARCH(), 1.0)):
        fixed(variance).save(path := tmp_path / f"{k}.nc")
        assert type(bv.load(path).model.variance) is type(variance)
        check(bv.load(path), k)
    module.GARCH.__name__ = "Gone"
    with pytest.raises(bv.BayesvolError, match="your own class GARCH"):
        bv.load(tmp_path / "2.0.nc")


def test_attributes_are_saved_or_refused(tmp_path):
    variance = Weighted(np.float64(2))
    variance.notes = {"lags": [1, (2, 3)]}
    fixed(variance).save(path := tmp_path / "fit.nc")
    check(loaded := bv.load(path), 2.0)
    assert loaded.model.variance.notes == variance.notes
    variance.shape = lambda e: e
    with pytest.raises(bv.BayesvolError, match="Weighted.shape is a function"):
        fixed(variance).save(path)


def test_subclasses_of_a_model_and_a_mean_load(tmp_path):
    class Level(bv.Mean):
        pass

    @dataclass(frozen=True)
    class Desk(bv.Univariate):
        owner: str = ""

    model = Desk(Level(), start=1.0, owner="rates")
    model.fix(Y, VALUES).save(path := tmp_path / "fit.nc")
    assert bv.load(path).model == model
    check(bv.load(path), 1.0)


@pytest.mark.parametrize("by_function", [False, True])
def test_a_checkpoint_refuses_an_edit_but_not_a_comment(cell, tmp_path, by_function):
    def run(source):
        module = cell(source + "def choose(y):\n    return bv.Univariate(variance=Mine())")
        model = module.choose if by_function else module.choose(None)
        return bv.backtest({"a": model}, Y, window=148, checkpoint=tmp_path, progress=False).table

    with bv.errors.collected():
        assert run(SOURCE).equals(run(SOURCE.replace("* v\n", "* v  # A comment.\n")))
    for edit in (("1.0", "2.0"), ("e * e", "abs(e)"), ("beta * v", "beta * v / 2")):
        with pytest.raises(bv.BayesvolError, match="other models. An edit"):
            run(SOURCE.replace(*edit))


def test_a_search_starts_only_from_the_same_models_estimate(monkeypatch):
    def estimated(model, piece, method, warm=None, real=windows.estimated):
        starts.append(warm is not None)
        return real(model, piece, method, warm)

    def choose(y):
        return bv.Univariate(variance=Weighted(1.0 if len(y) < 148 else 2.0))

    starts = []
    monkeypatch.setattr(windows, "estimated", estimated)
    with bv.errors.collected():
        bv.backtest({"a": choose}, Y, window=146, scheme="expanding", progress=False)
    assert starts == [False, True, False, True]


def test_a_worker_with_another_value_is_refused(cell, monkeypatch):
    def elsewhere(task):
        module.K = 2.0
        return task()

    model = bv.Univariate(variance=(module := cell()).Mine())
    monkeypatch.setattr(running, "_run", elsewhere)
    with pytest.raises(bv.BayesvolError, match="imports your module afresh"):
        bv.backtest({"a": model}, Y, window=148, progress=False)
