"""Nothing that was released may be dropped or moved. `released/record.py` records a release."""

import json
import pkgutil
from pathlib import Path

import pandas as pd
import pytest
from released import specimens, surface

from bayesvol.cli.inputs import NAMES

pytestmark = pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")


@pytest.fixture(params=sorted(Path(surface.__file__).parent.glob("*.json")), ids=lambda p: p.stem)
def release(request):
    return json.loads(request.param.read_text())


def broken_arguments(old, new):
    """Those dropped, moved or with another default, and new ones that must be given."""
    changed = [name for name in old if new.get(name) != old[name]]
    return changed + [name for name in new if name not in old and new[name][1] == "required"]


def keeps_labels(old, new):
    """Whether a table differs at most by further columns."""
    if new is None or "columns" not in old:
        return new == old
    return new | {"columns": [c for c in new.get("columns", ()) if c in old["columns"]]} == old


def test_names(release):
    lost = []
    for path, members in release["names"].items():
        found = pkgutil.resolve_name(path)
        examples = [specimens.result(name) for name in release["instances"].get(path, ())]
        assert all(isinstance(each, found) for each in examples), path
        for owner in examples or [found]:
            present = {*dir(owner), *getattr(owner, "__dataclass_fields__", ())}
            lost += [f"{path}.{member}" for member in members if member not in present]
    assert not lost


def test_arguments(release):
    broken = {
        path: broken_arguments(old, surface.arguments(path))
        for path, old in release["arguments"].items()
    }
    assert not {path: names for path, names in broken.items() if names}


def test_flags(release):
    now = surface.flags()
    for command, old in release["flags"].items():
        assert not broken_arguments(old, now[command]), command
    assert set(release["models"]["--model"]) <= set(NAMES)


def test_tables(release):
    now = {key: surface.labels(specimens.result(key)) for key in release["tables"]}
    assert not {
        key: {"released": old, "now": now[key]}
        for key, old in release["tables"].items()
        if not keeps_labels(old, now[key])
    }


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda y, lags=1, more=2, *, seed=None, other=3: 0, []),
        (lambda y, lags=1: 0, ["seed"]),
        (lambda y, more=2, lags=1, *, seed=None: 0, ["lags"]),
        (lambda y, *, lags=1, seed=None: 0, ["lags"]),
        (lambda y, lags=2, *, seed=None: 0, ["lags"]),
        (lambda y, /, lags=1, *, seed=None: 0, ["y"]),
        (lambda y, lags=1, *, seed=None, other: 0, ["other"]),
    ],
)
def test_only_an_optional_argument_may_be_added(function, broken, monkeypatch):
    old = {"y": [0, "required"], "lags": [1, "1"], "seed": ["keyword", "None"]}
    monkeypatch.setattr("bayesvol.describe", function)
    assert broken_arguments(old, surface.arguments("bayesvol.describe")) == broken


def test_only_a_column_may_be_added():
    table = pd.DataFrame({"a": [1], "b": [2]}).rename_axis("date")
    old = surface.labels(table)
    assert keeps_labels(old, surface.labels(table.assign(c=3)))
    for changed in (table[["a"]], table[["b", "a"]], table.rename_axis("day"), table["a"], None):
        assert not keeps_labels(old, surface.labels(changed))
