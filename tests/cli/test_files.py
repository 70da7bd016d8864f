"""The command line's options for reading a file."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import bayesvol as bv
from bayesvol.cli.commands import _one_line, app
from bayesvol.cli.inputs import Source
from bayesvol.errors import collected

MONTHS = pd.period_range("2009-01", "2012-12", freq="M")
ROWS = list(
    zip(MONTHS.strftime("%Y%m"), np.random.default_rng(1).permutation(48) + 0.5, strict=True)
)


def written(folder, lines):
    (path := folder / "y.csv").write_text("\n".join(lines))
    return path


@pytest.mark.parametrize(
    ("first", "last", "ends"),
    [
        ("2010", "2011", ["2010-01", "2011-12"]),
        ("201012", "2011.03", ["2010-12", "2011-03"]),
        ("1990", "2010Q2", ["2009-01", "2010-06"]),
        ("01.03.2010", None, ["2010-03", "2012-12"]),
    ],
)
def test_first_and_last_apply_to_months_written_as_numbers(tmp_path, first, last, ends):
    path = written(tmp_path, [",A", *(f"{month},{value}" for month, value in ROWS)])
    assert list(Source(path, first=first, last=last).load().index[[0, -1]].astype(str)) == ends


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    "bound", [{"first": "2020"}, {"last": "2000"}, {"first": ""}, {"last": "x"}]
)
def test_a_bound_that_cannot_apply_is_refused(tmp_path, dated, bound):
    path = written(tmp_path, [f"{month},{value}" if dated else f"{value}" for month, value in ROWS])
    with pytest.raises(bv.BayesvolError, match="--first and --last"):
        Source(path, **bound).load()


def test_bounds_without_dates_count_rows_and_say_so(tmp_path):
    path = written(tmp_path, [f"{value}" for _, value in ROWS])
    with pytest.warns(bv.BayesvolWarning, match="count rows"):
        assert len(Source(path, first="10", last="19").load()) == 10


@pytest.mark.parametrize(
    "lines",
    [
        ["firm,date,r", *(f"{firm},{m},{v * firm}" for firm in (7, 9) for m, v in ROWS)],
        [
            ",".join(["area", *(m for m, _ in ROWS)]),
            *(",".join([str(firm), *(str(v * firm) for _, v in ROWS)]) for firm in (7, 9)),
        ],
        [",A", "2019,1", "2020,2", "", "Monthly", ",r9", *(f"{m},{v * 9}" for m, v in ROWS)],
    ],
)
def test_advice_can_be_typed_as_it_is_printed(tmp_path, lines):
    path = written(tmp_path, lines)
    with collected() as said:
        try:
            bv.read_series(path)
        except bv.BayesvolError as error:
            said.append(str(error))
    advice = shlex.split(re.search(r"[Pp]ass (--\S+ [\w']+)", _one_line(said[0]))[1])
    column = "r9" if "--table" in advice else "9"
    result = CliRunner().invoke(app, ["describe", str(path), "--json", "--column", column, *advice])
    assert result.exit_code == 0
    assert f"{9 * max(value for _, value in ROWS)}" in result.output
