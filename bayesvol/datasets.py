"""Example data, read from the files that arch and statsmodels install."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Literal, overload

import pandas as pd

from bayesvol.aliases import Dated
from bayesvol.errors import BayesvolError, check_choice


def names() -> list[str]:
    """The names that `load` takes."""
    return list(_LOADERS)


@overload
def load(name: Literal["sp500", "nasdaq", "wti", "vix", "us_gdp", "co2"]) -> pd.Series: ...
@overload
def load(name: Literal["us_macro", "sp500_ohlc", "nasdaq_ohlc"]) -> pd.DataFrame: ...
@overload
def load(name: str) -> Dated: ...
def load(name: str) -> Dated:
    """An example data set, in levels. Daily series hold only the days that have a quote.

    Parameters
    ----------
    name : str
        - "sp500", "nasdaq": adjusted daily closes, 1999 to 2018.
        - "sp500_ohlc", "nasdaq_ohlc": a DataFrame of their "open", "high", "low" and "close".
        - "wti": the daily spot price of West Texas Intermediate, 1986 to 2019, from FRED.
        - "vix": the CBOE volatility index, daily, 2014 to 2019.
        - "us_gdp": US real GDP, 1959Q1 to 2009Q3, from FRED (Federal Reserve Bank of St. Louis).
        - "us_macro": a DataFrame of real "gdp", "consumption" and "investment", likewise.
        - "co2": monthly means of Keeling and Whorf's weekly CO2 readings at Mauna Loa, in ppmv,
          from May 1964, after the last month without a reading, to December 2001.

    Notes
    -----
    The daily series are distributed with arch, and the others with statsmodels.
    """
    check_choice("name", name, _LOADERS)
    return _LOADERS[name]()


def _read(package: str, file: str, columns: list[str]) -> pd.DataFrame:
    """Read a package's data file without importing the package, which takes seconds."""
    spec = find_spec(package)
    path = Path(spec.origin).parent / file if spec and spec.origin else None
    if path is None or not path.is_file():
        raise BayesvolError(
            f"The example file {file} comes with {package} and was not found. Reinstall {package}."
        )
    return pd.read_csv(path, usecols=columns, na_values=".")


def _days(name: str, columns: list[str]) -> pd.DataFrame:
    table = _read("arch", f"data/{name}/{name}.csv.gz", ["Date", *columns])
    dates = pd.DatetimeIndex(pd.to_datetime(table["Date"], format="%m/%d/%Y"), name="date")
    return pd.DataFrame(
        table[columns].to_numpy(float), dates, [c.lower() for c in columns]
    ).dropna()


def _daily(name: str, column: str) -> pd.Series:
    return _days(name, [column]).iloc[:, 0].rename(name)


def _us_macro() -> pd.DataFrame:
    titles = {"realgdp": "gdp", "realcons": "consumption", "realinv": "investment"}
    table = _read("statsmodels", "datasets/macrodata/macrodata.csv", ["year", "quarter", *titles])
    quarters = pd.PeriodIndex.from_ordinals(
        4 * (table["year"] - 1970) + table["quarter"] - 1, freq="Q"
    )
    return table[list(titles)].rename(columns=titles).set_axis(quarters.rename("date"))


def _co2() -> pd.Series:
    table = _read("statsmodels", "datasets/co2/co2.csv", ["date", "co2"])
    months = pd.to_datetime(table["date"].astype(str), format="%Y%m%d").dt.to_period("M")
    return table["co2"].groupby(months).mean().loc["1964-05":]


_LOADERS: dict[str, Callable[[], Dated]] = {
    "sp500": partial(_daily, "sp500", "Adj Close"),
    "nasdaq": partial(_daily, "nasdaq", "Adj Close"),
    "wti": partial(_daily, "wti", "DCOILWTICO"),
    "vix": partial(_daily, "vix", "vix"),
    "us_gdp": lambda: _us_macro()["gdp"].rename("us_gdp"),
    "us_macro": _us_macro,
    "co2": _co2,
    "sp500_ohlc": partial(_days, "sp500", ["Open", "High", "Low", "Close"]),
    "nasdaq_ohlc": partial(_days, "nasdaq", ["Open", "High", "Low", "Close"]),
}
