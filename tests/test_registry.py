"""A part registers once, by its export."""

import shutil
import subprocess
import sys
from pathlib import Path

import bayesvol as bv
from bayesvol.registry import classes, exported


def printed(program, folder=None):
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_names_come_from_a_folder_and_not_from_one_that_starts_alike():
    assert {"GARCH", "ConstantVariance", "Variance"} <= set(exported("parts.variance"))
    assert "Mean" in set(exported("parts")) - set(exported("parts.variance"))
    assert exported("parts.mean") == ["Mean"]
    assert exported("parts.var") == []


def test_classes_leave_out_functions():
    assert "CCMGJR" in exported("families")
    assert "CCMGJR" not in classes("families")
    assert classes("families")["BEKK"] is bv.BEKK


def test_the_command_line_lists_its_models_without_importing_them():
    program = "import sys, bayesvol.cli; print({'numpy', 'bayesvol.parts'} & set(sys.modules))"
    assert printed(program) == "set()\n"


def test_a_newly_exported_variance_needs_no_other_listing(tmp_path):
    package = shutil.copytree(Path(bv.__file__).parent, tmp_path / "bayesvol")
    (package / "parts/variance/novel.py").write_text(
        "from bayesvol.parts.variance.garch import GARCH\nclass NovelVariance(GARCH): ...\n"
    )
    with (package / "__init__.pyi").open("a") as stub:
        stub.write("from .parts.variance.novel import NovelVariance as NovelVariance\n")
    program = """
from bayesvol.cli.inputs import MODEL_HELP, model_from
from bayesvol.registry import classes
variance = model_from("novel,p=2").variance
print(type(variance) is classes("parts")["NovelVariance"], variance.p, " novel," in MODEL_HELP)
"""
    assert printed(program, tmp_path) == "True 2 True\n"
