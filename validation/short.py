"""Default priors and settings on 164 quarters: each one-series model on six Australian series."""

from typing import Any

import numpy as np
import pandas as pd

import bayesvol as bv
from benchmarks.measure import folder, header, line
from models.australia_cycle import COLUMNS

VARIANCES = [
    *(bv.ConstantVariance(), bv.GARCH(1, 0), bv.GARCH(), bv.GJR(1, 0), bv.GJR(), bv.EGARCH(1, 0)),
    *(bv.EGARCH(), bv.QGARCH(), bv.LGARCH(), bv.TGARCH(), bv.APARCH()),
]


MODELS = {str(each): bv.Univariate(variance=each) for each in VARIANCES}
MODELS |= {
    "SV": bv.StochasticVolatility(),
    "SV with leverage": bv.StochasticVolatility(leverage=True),
}


def growth() -> pd.DataFrame:
    """The paper's series and quarters."""
    levels = pd.read_csv(folder() / "australia_national_accounts.csv", index_col=0)[list(COLUMNS)]
    return bv.growth(levels.set_axis(pd.PeriodIndex(levels.index, freq="Q")))["1960":"2000"]


def health(model: Any, y: pd.Series, seed: int, **sampler: int) -> dict[str, float]:
    """How one run's chains did."""
    post = model.sample(y, seed=seed, progress=False, **sampler)
    table, divergent = post.summary().table, post.idata.sample_stats.get("diverging", np.zeros(1))
    return {
        "divergent": float(divergent.mean()),
        "r_hat": table["r_hat"].max(),
        "ess": table["ess_bulk"].min(),
    }


def run(sets: int) -> None:
    """Print each model's worst over the series and three seeds."""
    data = growth()
    header("Model", "Most divergent draws", "Highest R-hat", "Least bulk ESS")
    for name, model in MODELS.items():
        runs = pd.DataFrame([health(model, data[k], seed) for k in data for seed in (1, 2, 3)])
        worst = f"{runs['divergent'].max():.2%}", f"{runs['r_hat'].max():.3f}"
        line(name, *worst, f"{runs['ess'].min():,.0f}")
