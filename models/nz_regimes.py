"""Buckle, Haugh and Thomson (2002): growth and volatility regimes in New Zealand.

Usage: python -m models.nz_regimes GDP_FILE SECTORS_FILE

Both are CSV files of quarterly chain volumes from Stats NZ: one with the column gdp, and one with
those in SECTORS. They begin in 1987, and we stop in 2019. The paper's series run from 1978 to 2000,
were extended back by its authors, and have five sectors where these have three.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

import bayesvol as bv
from models.common import beside, show

Switching = bv.MarkovSwitching
SECTORS = {
    "services_industries": "Services",
    "goods_producing_industries": "Goods",
    "primary_industries": "Primary",
}
PATTERNS = {
    "Ham": ((1, 1, 2, 2), (1, 1, 1, 1)),
    "2-2": ((1, 1, 2, 2), (1, 2, 1, 2)),
    "3-1": ((1, 2, 3, 3), (1, 1, 1, 1)),
    "3-2": ((1, 2, 3, 3), (1, 2, 1, 2)),
    "MPQ": ((1, 2, 3, 4), (1, 2, 1, 2)),
}

# p00, p11, q00, q11, the four means, the four scales, phi and the number of parameters. Our goods
# sector stands beside the paper's manufacturing.
ROWS = [
    "p00",
    "p11",
    "q00",
    "q11",
    *(f"{k}{i}" for k in ("mu", "sigma") for i in "1234"),
    "phi",
    "k",
]
TABLE_4 = {
    "GDP Ham": [0.85, 0.75, 1, 0, 0.15, 0.15, 1.27, 1.27, *[0.98] * 4, -0.03, 6],
    "GDP 3-2": [0.94, 0.48, 0.83, 0.97, 1.23, 0.25, 2.06, 2.06, *[0.22, 1.01] * 2, -0.08, 10],
    "Services MPQ": [0.87, 0.7, 0.98, 0.98, 0.68, 0.04, 1.25, 1.67, *[0.66, 0.86] * 2, -0.26, 11],
    "Goods Ham": [0.81, 0.76, 1, 0, -0.73, -0.73, 1.89, 1.89, *[1.77] * 4, -0.14, 6],
    "Goods MPQ": [0.72, 0.72, 0.97, 0.72, -1.01, -3.07, 1.74, 3.83, *[1.23, 1.89] * 2, -0.4, 11],
    "Goods 3-1": [0.98, 0.56, 0.73, 0.75, -1.16, 1.59, 4.76, 4.76, *[1.45] * 4, -0.29, 9],
    "Primary 3-2": [
        0.94,
        0.98,
        0.85,
        0.73,
        -1.74,
        4.88,
        0.97,
        0.97,
        1.89,
        1.89,
        3.3,
        3.3,
        -0.11,
        10,
    ],
}
TABLE_5 = {
    "GDP Ham": "trough 1992Q3, peak 1996Q1, trough 1998Q4, peak 2000Q2",
    "GDP 3-2": "trough 1992Q3, peak 1995Q3, trough 1999Q2, peak 1999Q4",
}
TABLE_6 = {
    "GDP Ham": "1992Q4-1996Q1, 1999Q1-2000Q2",
    "Services MPQ": "1993Q1-1995Q3, 1998Q4-1999Q3",
    "Goods Ham": "1991Q3-1992Q1, 1992Q4-1995Q1, 1999Q1-1999Q4",
}


def read(gdp: str, sectors: str) -> pd.DataFrame:
    """Growth in percent, to 2019."""
    levels = pd.read_csv(gdp, index_col=0).join(pd.read_csv(sectors, index_col=0))
    levels = levels[["gdp", *SECTORS]].rename(columns={"gdp": "GDP"} | SECTORS)
    return bv.growth(levels.set_axis(pd.PeriodIndex(levels.index, freq="Q")))[:"2019Q4"]


def _fit(model: Any, y: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=bv.BayesvolWarning):
        return model.fit(y)


def _column(est: Any) -> list[float]:
    p, chains = est.params, est.model.chains
    stays = [*p.filter(like="growth_stay"), *(list(p.filter(like="volatility_stay")) or [1, 0])]
    means, scales = (p.filter(regex=f"^{name}").to_numpy() for name in ("mu", "sigma"))
    means, scales = means[np.subtract(chains.means, 1)], scales[np.subtract(chains.scales, 1)]
    return [*stays, *means, *scales, p["phi[1]"], len(p)]


def tables(y: pd.DataFrame) -> dict[str, Any]:
    """Tables 4 to 6, and the sectors' common cycle. As in the paper, regimes are asked to last."""
    fits = {}
    for name in TABLE_4:
        series, pattern = name.split()
        fits[name] = _fit(Switching.two_chain(*PATTERNS[pattern], min_stay=0.4), y[series])
    fits["Common cycle"] = common = _fit(Switching(ar=1, min_duration=2), y[list(SECTORS.values())])
    fits["GDP AR(1)"] = _fit(Switching(states=1, ar=1), y["GDP"])
    ours = pd.DataFrame({name: _column(fits[name]) for name in TABLE_4}, ROWS)
    criteria = {k: [f.loglik, f.aic, f.bic, len(f.warnings)] for k, f in fits.items()}
    points = {
        k: ", ".join(f"{w} {d}" for d, w in fits[k].turning_points().items()) for k in TABLE_5
    }
    spells = bv.compare_regimes({name: fits[name] for name in TABLE_6})
    spells = (
        (spells["start"].astype(str) + "-" + spells["end"].astype(str))
        .groupby("fit")
        .agg(", ".join)
    )
    cycle = {
        "One cycle for all the sectors, of two quarters at least": common.summary().table.iloc[
            :, [0, 3]
        ],
        "Its spells of low growth": common.spells("low growth"),
    }
    tables = {
        "Table 4: estimates": beside(pd.DataFrame(TABLE_4, ROWS), ours),
        "Our fits": pd.DataFrame(criteria, ["loglik", "AIC", "BIC", "doubts"]).T,
        "Table 5: turning points since 1987": pd.DataFrame(
            {"paper": TABLE_5, "ours": points}
        ).stack(),
        "Table 6: high growth since 1987": pd.DataFrame({"paper": TABLE_6, "ours": spells}).stack(),
    }
    return tables | cycle


if __name__ == "__main__":
    pd.set_option("display.max_colwidth", None)
    show(tables(read(*sys.argv[1:])) if len(sys.argv) == 3 else sys.exit(__doc__), digits=2)
