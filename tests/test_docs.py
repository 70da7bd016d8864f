"""Run the examples in the README and the manual."""

import inspect
import re
import shlex
from pathlib import Path

import pytest

import bayesvol as bv
from bayesvol.cli.commands import app
from bayesvol.limits import LIMITS

ROOT = Path(__file__).parents[1]
PAGES = {path.stem: path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
pytestmark = pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.DOTALL | re.MULTILINE)


@pytest.fixture
def scheduler(monkeypatch):
    from distributed import LocalCluster

    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(processes=False, protocol="tcp", host="127.0.0.1", **options) as cluster:
        monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", cluster.scheduler_address)
        yield


@pytest.mark.parametrize("page", sorted(page for page in PAGES if blocks(page, "python")))
def test_python_examples(page, tmp_path, monkeypatch, capsys, request):
    if page == "clusters":
        request.getfixturevalue("scheduler")
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(blocks(page, "python")), page, "exec"), {"__name__": page})
    assert not re.search(r"Do not trust|NOT converged", capsys.readouterr().out)


def test_command_line_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for line in blocks("command-line", "sh")[0].splitlines():
        app(shlex.split(line)[1:], standalone_mode=False)
        assert capsys.readouterr().out.strip(), line


def test_the_reference_lists_every_public_name():
    names = [name for name in bv.__all__ if not inspect.ismodule(getattr(bv, name))]
    assert not [name for name in names if not re.search(rf"bayesvol\.{name}\b", PAGES["api"])]


def test_the_manual_states_the_limits():
    for what, (most, _) in LIMITS.items():
        assert f"{most:,}".replace("1,000,000,000", "1 GB") in PAGES["limits"], what
