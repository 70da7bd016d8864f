import json
import signal
import subprocess
import sys
import time
import warnings

import pandas as pd
import pytest

import bayesvol as bv
from bayesvol import cli
from bayesvol.cli.gaps import without

PROGRAM = [sys.executable, "-c", "from bayesvol.cli import main; main()"]


@pytest.fixture
def run(monkeypatch, capfd):
    """Run a command in this process, and return its status, output and errors."""

    def run(line):
        monkeypatch.setattr(sys, "argv", ["bayesvol", *line.split()])
        monkeypatch.setattr(signal, "signal", lambda *given: None)
        status = 0
        with warnings.catch_warnings(action="always"):
            try:
                cli.main()
            except SystemExit as end:
                status = end.code
        return status, *capfd.readouterr()

    return run


@pytest.fixture
def file(tmp_path):
    bv.datasets.load("us_macro").set_axis(["=1+1", "a/b", "[red]"], axis=1).to_csv(
        tmp_path / "y.csv"
    )
    return f"{tmp_path / 'y.csv'} --growth"


def test_the_example_prints_and_writes_its_results(run, tmp_path):
    status, out, _ = run(f"fit --example sp500 --seed 1 --out {tmp_path / 'new'}")
    assert status == 0
    for text in ("GJR(1, 1)", "Student-t", "r_hat", "the chains converged", "VaR 99%", "ES 99%"):
        assert text in out
    forecast = pd.read_csv(tmp_path / "new" / "forecast.csv")
    assert len(forecast) == 10
    assert (forecast["ES 99%"] > forecast["VaR 99%"]).all()
    for name in ("fit.png", "forecast.png"):
        assert (tmp_path / "new" / name).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "model", ["dcc,ar=1", "regimes,switching=mean+variance", "bekk,diagonal=true"]
)
def test_a_saved_fit_forecasts_the_same_and_names_stay_text(run, file, tmp_path, model):
    saved = tmp_path / "fit.nc"
    first = run(
        f"fit {file} --model {model} --method qmle --seed 1 --json --save {saved} --out {tmp_path}"
    )
    second = run(f"forecast {saved} --seed 1 --json")
    assert json.loads(first[1])["forecast"] == json.loads(second[1])["forecast"]
    assert json.loads(second[1])["forecast"]["table"][0]["series"] == "=1+1"
    assert set(pd.read_csv(tmp_path / "forecast.csv")["series"]) == {"'=1+1", "a/b", "[red]"}


def test_describe_compare_and_backtest_agree_with_the_library(run, file, tmp_path):
    y, data = bv.growth(bv.datasets.load("us_gdp")), f"{file} --column =1+1 --json"
    table = json.loads(run(f"describe {data}")[1])["description"]["table"]
    assert table[1] == {
        "test": "mean",
        "statistic": pytest.approx(y.mean()),
        "df": None,
        "pvalue": None,
        "asymptotic_pvalue": None,
    }
    table = json.loads(run(f"compare {data} --model constant --model garch --by bic")[1])[
        "comparison"
    ]["table"]
    assert (table[0]["name"], table[0]["bic"]) == (
        "garch",
        pytest.approx(bv.Univariate().fit(y).bic),
    )
    line = f"backtest {data} --model random-walk --model constant,ar=1 --window 190"
    line += f" --rows {tmp_path / 'rows.csv'}"
    table = json.loads(run(line)[1])["scores"]["table"]
    assert table[0]["mse"] == pytest.approx((y.diff()[190:] ** 2).mean())
    assert len(pd.read_csv(tmp_path / "rows.csv")) == 24


def test_backtest_scores_sums_of_a_portfolio_against_a_proxy(run, tmp_path):
    levels = bv.datasets.load("us_macro").iloc[:, :2].set_axis(["a", "b"], axis=1)
    y = bv.growth(levels)
    proxy = (y @ [0.6, 0.4]) ** 2
    levels.assign(rv=proxy).to_csv(tmp_path / "y.csv")
    line = f"backtest {tmp_path / 'y.csv'} --growth --window 190 --refit-every 30 --paths 500"
    line += " --model constant --model random-walk --horizon 2 --cumulative --seed 1 --json"
    found = json.loads(
        run(f"{line} --portfolio b=0.4,a=0.6 --proxy rv --loss qlike --level 0.95")[1]
    )
    models = {"constant": bv.Univariate(variance=bv.ConstantVariance()), "walk": bv.RandomWalk()}
    options = {"window": 190, "refit_every": 30, "horizons": 2, "cumulative": True, "level": 0.95}
    scores = bv.backtest(models, y, portfolio=[0.6, 0.4], proxy=proxy, **options).scores()
    for name in ("qlike", "quantile_loss"):
        assert [row[name] for row in found["scores"]["table"]] == pytest.approx(list(scores[name]))
    assert found["tests"]["table"][0]["gain"] == pytest.approx(-scores["qlike"].diff().iloc[1])
    chosen = "--column a --column b --portfolio minimum-variance"
    assert run(f"{line.replace('constant', 'cc,variance=constant')} {chosen}")[0] == 0
    for options, message in {
        "--portfolio a=1,2": "not understood",
        "--proxy rv": "one --proxy for each",
        "--proxy gone": "no column 'gone'",
        "--column a --proxy a": "other columns",
        "--loss mse": "--loss 'mse' is not known",
    }.items():
        status, _, error = run(f"{line} {options}")
        assert status and message in error, error


def test_first_and_last_choose_the_rows(run):
    output = run("describe --example us_gdp --first 1970Q2 --last 1990Q3 --json")[1]
    y = bv.growth(bv.datasets.load("us_gdp"))["1970Q2":"1990Q3"]
    assert json.loads(output)["description"]["table"][1]["statistic"] == pytest.approx(y.mean())


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("fit --example ftse", "sp500"),
        ("fit", "--example"),
        ("fit nowhere.csv", "nowhere.csv"),
        ("fit --example us_macro", "--column"),
        ("fit --example sp500 --model garch,colour=red", "colour"),
        ("fit --example sp500 --horizon x", "--horizon"),
        ("fit --example sp500 --first soon", "--first"),
        ("fit --example sp500 --method guess", "posterior"),
        ("dance", "dance"),
    ],
)
def test_an_error_is_one_line(run, line, word):
    status, out, errors = run(line)
    assert (status > 0, out, errors.count("\n")) == (True, "", 1)
    assert word in errors


def test_help_and_version_import_nothing_heavy():
    for flag, word in (("--help", "backtest"), ("--version", bv.__version__)):
        code = (
            PROGRAM[-1] + "; import sys; assert not {'pymc', 'pandas', 'numba'} & set(sys.modules)"
        )
        assert (
            word
            in subprocess.run(
                [*PROGRAM[:2], code, flag], capture_output=True, text=True, check=True
            ).stdout
        )


def test_an_interrupt_stops_a_long_run():
    line = ["fit", "--example", "sp500", "--draws", "500000"]
    with subprocess.Popen([*PROGRAM, *line], stderr=subprocess.PIPE) as process:
        time.sleep(6)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT
        assert b"Traceback" not in process.stderr.read()


@pytest.mark.parametrize("name", ["fit", "forecast"])
def test_forecasts_on_an_exchanges_days(run, name):
    line = f"{name} --example sp500 --first 2018 --model garch --method qmle --horizon 1 --json"
    assert "2019-01-02" in run(f"{line} --calendar XNYS")[1]
    assert "--calendar Paris is not known" in run(f"{line} --calendar Paris")[2]


def test_skip_names_dates_on_every_command(run, tmp_path):
    y = bv.growth(bv.datasets.load("us_gdp"))
    kept = y.drop(["1980Q2", "2008Q3", "2008Q4", "2009Q1"])
    skip = "--example us_gdp --skip 1980Q2 --skip 2008Q3:2009Q1 --json"
    rows = json.loads(run(f"describe {skip}")[1])["description"]["table"]
    assert [row["statistic"] for row in rows[:2]] == pytest.approx([len(kept), kept.mean()])
    plain = "--model constant --method qmle"
    for command in ("fit", "forecast"):
        status, out, _ = run(f"{command} {skip} {plain}")
        assert status == 0
        mean = json.loads(out)["forecast"]["table"][0]["mean"]
        assert mean == pytest.approx(kept.mean(), abs=1e-4)
    assert run(f"compare {skip} --model constant --model constant,ar=1 --by aic")[0] == 0
    assert run(f"backtest {skip} {plain} --window 190 --rows {tmp_path / 'rows.csv'}")[0] == 0
    table = pd.read_csv(tmp_path / "rows.csv")
    assert list(table["date"][table["skipped"]]) == ["2008Q3", "2008Q4", "2009Q1"]
    kept.to_csv(tmp_path / "y.csv")
    out = run(f"describe {tmp_path / 'y.csv'} --missing skip --json")[1]
    assert json.loads(out)["description"]["table"][0]["statistic"] == len(kept)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--skip 1900Q1", "no row in '1900Q1'"),
        ("--skip 2001:1999", "no row in"),
        ("--skip 1999:", "not understood"),
        ("--skip soon", "not understood"),
        ("--skip 1999 --missing drop", "implies --missing skip"),
    ],
)
def test_a_bad_skip_is_an_error(run, options, message):
    status, _, errors = run(f"describe --example us_gdp {options}")
    assert status == 1
    assert message in errors


def test_skip_takes_times_of_day_and_row_numbers():
    y = pd.DataFrame({"y": range(9)}, pd.date_range("2020-03-02 09:00", periods=9, freq="h"))
    found = without(y, ["2020-03-02 10:00", "2020-03-02T12:00:00:2020-03-02 14:00"])
    assert list(found["y"].dropna()) == [0, 2, 6, 7, 8]
    assert without(y, ["02/03/2020"], dayfirst=True)["y"].isna().all()
    assert list(without(y.reset_index(drop=True), ["1", "3:5"])["y"].dropna()) == [0, 2, 6, 7, 8]


def test_a_sampler_can_be_chosen(run):
    line = "fit --example us_gdp --model garch --seed 1 --sampler"
    assert "Independence sampler" in run(f"{line} independence")[1]
    assert "--sampler 'gibbs' is not known" in run(f"{line} gibbs")[2]
    assert "--sampler is for --method posterior" in run(f"{line} nuts --method qmle")[2]
