import subprocess
import sys

import pandas as pd


def run(*arguments):
    command = [sys.executable, "-c", "from bayesvol.cli import main; main()", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_example_prints_and_writes_its_results(tmp_path):
    done = run("fit", "--example", "sp500", "--seed", "1", "--out", str(tmp_path / "new"))
    assert done.returncode == 0, done.stderr
    for text in ("GJR(1, 1)", "Student-t", "r_hat", "the chains converged", "VaR 99%", "ES 99%"):
        assert text in done.stdout
    forecast = pd.read_csv(tmp_path / "new" / "forecast.csv")
    assert len(forecast) == 10
    assert (forecast["ES 99%"] > forecast["VaR 99%"]).all()
    for name in ("fit.png", "forecast.png"):
        assert (tmp_path / "new" / name).read_bytes().startswith(b"\x89PNG")


def test_an_unknown_example_is_one_line():
    done = run("fit", "--example", "ftse")
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "sp500" in done.stderr
