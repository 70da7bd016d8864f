"""Buckle, Haugh and Thomson (2002): growth and volatility regimes in New Zealand.

The files are CSVs of quarterly chain volumes from Stats NZ: one with the column gdp, one with those
in SECTORS, and one with those in INDUSTRIES. They begin in 1987, and we stop in 2019. The paper's
series run from 1978 to 2000, and were extended back by its authors. Its five sectors need the file
of industries. Without that, the goods sector stands beside its manufacturing.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd

import bayesvol as bv
from models.common import beside, quiet_fit, save_figures, show
from models.nz_published import TABLE_4, TABLE_5, TABLE_6

Switching = bv.MarkovSwitching
SECTORS = {
    "services_industries": "Services",
    "goods_producing_industries": "Goods",
    "primary_industries": "Primary",
}
INDUSTRIES = {  # The nearest that today's classification comes to Table 3.
    "Services": [
        "electricity_gas_water_and_waste_services",
        "wholesale_trade",
        "retail_trade_and_accommodation",
        "transport_postal_and_warehousing",
        "information_media_and_telecommunications",
        "financial_and_insurance_services",
        "rental_hiring_and_real_estate_services",
        "prof_scientific_technical_admin_and_support",
    ],
    "Government": [
        "public_administration_and_safety",
        "education_and_training",
        "health_care_and_social_assistance",
        "arts_recreation_and_other_services",
    ],
    "Manufacturing": ["manufacturing"],
    "Primary": ["agriculture_forestry_and_fishing"],
    "Construction": ["construction"],
}

# For each column of Table 4: the patterns of means and scales, and the numbers of its figures of
# growth and of volatility.
MODELS = {
    "GDP Ham": ((1, 1, 2, 2), (1, 1, 1, 1), [3]),
    "GDP 3-2": ((1, 2, 3, 3), (1, 2, 1, 2), [4, 5]),
    "Services MPQ": ((1, 2, 3, 4), (1, 2, 1, 2), [6, 7]),
    "Government 2-2": ((1, 1, 2, 2), (1, 2, 1, 2), [8, 9]),
    "Manufacturing Ham": ((1, 1, 2, 2), (1, 1, 1, 1), [10]),
    "Manufacturing MPQ": ((1, 2, 3, 4), (1, 2, 1, 2), [11, 12]),
    "Manufacturing 3-1": ((1, 2, 3, 3), (1, 1, 1, 1), [13]),
    "Primary 3-2": ((1, 2, 3, 3), (1, 1, 2, 2), [14, 15]),
    "Construction 3-1": ((1, 2, 3, 3), (1, 1, 1, 1), [16]),
}
# The paper has no such bound, but chooses among fits those whose regimes last. Its Construction
# model has a state for outliers that never stays, so that one is left free.
MIN_STAY = 0.4


def _growth(levels: pd.DataFrame) -> pd.DataFrame:
    return bv.growth(levels.set_axis(pd.PeriodIndex(levels.index, freq="Q")))[:"2019Q4"]


def read(gdp: str, sectors: str) -> pd.DataFrame:
    """Growth in percent, to 2019."""
    levels = pd.read_csv(gdp, index_col=0).join(pd.read_csv(sectors, index_col=0))
    return _growth(levels[["gdp", *SECTORS]].rename(columns={"gdp": "GDP"} | SECTORS))


def read_industries(path: str) -> pd.DataFrame:
    """Growth of the paper's five sectors, as sums of industries."""
    levels = pd.read_csv(path, index_col=0)
    sums = {name: levels[parts].sum(axis=1, skipna=False) for name, parts in INDUSTRIES.items()}
    return _growth(pd.DataFrame(sums))


def _fit(name: str, y: pd.Series, min_stay: float = MIN_STAY) -> Any:
    least = 0.0 if name.startswith("Construction") else min_stay
    return quiet_fit(Switching.two_chain(*MODELS[name][:2], min_stay=least), y)


def _series(y: pd.DataFrame, industries: pd.DataFrame | None) -> dict[str, pd.Series]:
    """The data for each column of Table 4 that has any."""
    sectors = {**y, "Manufacturing": y["Goods"]} | ({} if industries is None else {**industries})
    return {name: sectors[sector] for name in MODELS if (sector := name.split()[0]) in sectors}


def _column(est: Any) -> list[float]:
    p, chains = est.params, est.model.chains
    stays = [*p.filter(like="growth_stay"), *(list(p.filter(like="volatility_stay")) or [1, 0])]
    means, scales = (p.filter(regex=f"^{name}").to_numpy() for name in ("mu", "sigma"))
    means, scales = means[np.subtract(chains.means, 1)], scales[np.subtract(chains.scales, 1)]
    return [*stays, *means, *scales, p["phi[1]"], len(p)]


def _points(est: Any) -> str:
    return ", ".join(f"{what} {date}" for date, what in est.turning_points().items())


def _spells(est: Any) -> str:
    return ", ".join(f"{spell.start}-{spell.end}" for spell in est.spells().itertuples())


def tables(y: pd.DataFrame, industries: pd.DataFrame | None = None) -> dict[str, Any]:
    """Tables 4 to 6, what the bound on staying costs, and the three broad sectors' common cycle."""
    series = _series(y, industries)
    fits = {name: _fit(name, x) for name, x in series.items()}
    free = {name: _fit(name, x, 0.0) for name, x in series.items()}
    ours = pd.DataFrame({name: _column(est) for name, est in fits.items()}, TABLE_4.index)
    common = quiet_fit(Switching(ar=1, min_duration=2), y[list(SECTORS.values())])
    others = {"Common cycle": common, "GDP AR(1)": quiet_fit(Switching(states=1, ar=1), y["GDP"])}
    criteria = pd.DataFrame(
        {k: [f.loglik, f.aic, f.bic, len(f.warnings)] for k, f in (fits | others).items()},
        ["loglik", "AIC", "BIC", "doubts"],
    ).T
    criteria["loglik, no min_stay"] = pd.Series({k: f.loglik for k, f in free.items()})
    criteria["its least stay"] = pd.Series(
        {k: f.params.filter(like="stay").min() for k, f in free.items()}
    )
    criteria["series"] = pd.Series({k: x.name for k, x in series.items()})
    points = {
        "paper": TABLE_5,
        "ours": {k: _points(fits[k]) for k in TABLE_5},
        "no min_stay": {k: _points(free[k]) for k in TABLE_5},
        "fitted to 2000": {k: _points(_fit(k, series[k][:"2000Q4"])) for k in TABLE_5},
    }
    spells = {k: {"paper": v, "ours": _spells(fits[k])} for k, v in TABLE_6.items() if k in fits}
    cycle = common.summary().table.iloc[:, [0, 3]]
    return {
        "Table 4: estimates": beside(TABLE_4, ours),
        "Our fits": criteria,
        "Table 5: turning points since 1987": pd.DataFrame(points).stack(),
        "Table 6: high growth since 1987": pd.DataFrame(spells).T.stack(),
        "One cycle for the three broad sectors, of two quarters at least": cycle,
        "Its spells of low growth": common.spells("low growth"),
    }


def figures(y: pd.DataFrame, industries: pd.DataFrame | None = None) -> dict[int, Any]:
    """Figures 3 to 18: each fit's growth and volatility, and their timing across sectors."""
    found, fits = {}, {}
    for name, x in _series(y, industries).items():
        title = f"{x.name} {name.split()[1]}"
        fits[title] = _fit(name, x)
        for number, kind in zip(MODELS[name][2], ("growth", "volatility"), strict=False):
            found[number] = fits[title].plot(kind)
            found[number].suptitle(f"{title}: {kind}")
    found[17] = bv.plot_regimes(fits)
    turns = fits["GDP Ham"].turning_points().index
    dated = fits["GDP Ham"].trend.index.isin(turns)
    for position in found[17].axes[0].lines[0].get_xdata()[dated]:
        for ax in found[17].axes:
            ax.axvline(position, color="grey", linewidth=0.7)
    found[17].suptitle("Vertical lines: the turning points of GDP Ham")
    varying = {k: est for k, est in fits.items() if max(est.model.chains.scales) > 1}
    found[18] = bv.plot_regimes(varying, "high volatility")
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m models.nz_regimes", description=__doc__)
    parser.add_argument("gdp", metavar="GDP_FILE")
    parser.add_argument("sectors", metavar="SECTORS_FILE")
    parser.add_argument("folder", metavar="FOLDER", nargs="?", help="where to write the figures")
    parser.add_argument("--industries", metavar="FILE", help="for the paper's five sectors")
    args = parser.parse_intermixed_args()
    data = (
        read(args.gdp, args.sectors),
        read_industries(args.industries) if args.industries else None,
    )
    pd.set_option("display.max_colwidth", None)
    show(tables(*data), digits=2)
    if args.folder:
        save_figures(figures(*data), args.folder, "nz")
