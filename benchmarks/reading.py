"""How the time and memory of reading a long table grow. Each size has a process of its own."""

import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayesvol as bv
from benchmarks.measure import duration, header, line, process

DAYS = pd.bdate_range("2000-01-03", periods=5000).strftime("%Y%m%d")


def peak() -> float:
    """The most memory that this process has held, in MB."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def write(path: Path, firms: int) -> None:
    """Daily prices and returns, with a number and a name for each firm."""
    rng = np.random.default_rng(1)
    with path.open("w") as file:
        file.write("ID,date,name,price,return\n")
        for firm in range(10001, 10001 + firms):
            returns = rng.normal(0, 0.01, len(DAYS))
            rows = zip(DAYS, 50 * np.exp(returns.cumsum()), returns, strict=True)
            file.writelines(f"{firm},{d},Firm {firm},{p:.4f},{r:.6f}\n" for d, p, r in rows)


def run() -> None:
    """Print every row."""
    header("Long table", "Rows", "Processor time", "Added memory")
    for firms in (46, 460):
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder) / "long.csv", firms)
            seconds, added, count = map(float, process("reading", str(path))[1].split())
            assert count == 2 * firms * len(DAYS)
            size = f"{path.stat().st_size / 1e6:.0f} MB"
        line(size, f"{firms * len(DAYS):,}", duration(seconds), f"{added:,.0f} MB")


if __name__ == "__main__":
    read, before = bv.read_series, peak()
    began = time.process_time()
    frame = read(sys.argv[1])
    print(time.process_time() - began, peak() - before, frame.count().sum())
