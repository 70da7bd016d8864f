"""Ho, Tsui and Zhang (2007): the volatility of the Australian business cycle.

Usage: python -m models.australia_cycle FILE

FILE is a CSV of quarterly chain volumes, with a column of quarters and those named in COLUMNS.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

import bayesvol as bv
from models.common import beside, show

COLUMNS = {
    "gdp": "GDP",
    "household_consumption": "C",
    "gfcf": "I",
    "government_consumption": "G",
    "exports": "X",
    "imports": "M",
}

TABLE_1 = {  # In percent, where the paper has fractions.
    "mean": [0.92, 0.88, 0.79, 1.00, 1.50, 1.39],
    "median": [0.86, 0.97, 0.73, 1.25, 1.68, 1.62],
    "max": [4.69, 3.33, 7.82, 7.94, 16.41, 11.88],
    "min": [-3.59, -1.73, -8.91, -5.58, -10.55, -15.74],
    "sd": [1.39, 0.83, 2.88, 2.32, 4.57, 4.54],
    "skewness": [0.1204, -0.2250, -0.3186, 0.0202, 0.3849, -0.5457],
    "kurtosis": [3.7633, 3.4300, 3.2575, 3.2817, 4.1102, 4.3865],
    "jarque_bera": [4.3511, 2.6310, 3.2071, 0.5501, 12.3963, 21.1463],
    "ljung_box": [47.0942, 5.3560, 19.8458, 33.0850, 23.1763, 36.5518],
}

# For each pair: rho, the log-likelihood without its constant, and then for each series omega,
# alpha, beta, and gamma and delta where the model has them.
ESTIMATES: dict[str, dict[str, list[float]]] = {
    "GARCH": {
        "GDP G": [0.1670, -306.267, 0.0146, 0.1333, 0.8551, 0.1132, 0.0521, 0.9181],
        "GDP X": [0.2314, -418.273, 0.0088, 0.0908, 0.8936, 0.0560, 0.0217, 0.9732],
        "GDP M": [0.2974, -416.633, 0.0173, 0.1292, 0.8576, 8.6014, 0.2367, 0.3303],
        "G X": [0.0425, -509.390, 0.1886, 0.0474, 0.9062, 0.0062, 0.0309, 0.9617],
        "G M": [0.1427, -508.736, 0.2424, 0.0468, 0.8948, 7.4597, 0.2715, 0.3660],
        "X M": [0.1235, -623.700, 0.0097, 0.0314, 0.9611, 8.1404, 0.2466, 0.3454],
        "GDP C": [0.3567, -145.816, 0.0060, 0.0886, 0.9003, 0.0336, 0.0726, 0.8733],
        "C G": [0.1821, -240.687, 0.0432, 0.0954, 0.8369, 0.1497, 0.0432, 0.9188],
        "C X": [-0.0265, -357.824, 0.0597, 0.0823, 0.8238, -0.0158, 0.0292, 0.9640],
        "C M": [0.3002, -351.210, 0.0705, 0.1256, 0.7696, 8.2578, 0.2678, 0.3273],
    },
    "QGARCH": {
        "GDP I": [0.438, -337.254, 0.0204, 0.1534, 0.8422, -0.1403, 4.977, 0.0476, 0.3331, -0.7154],
        "GDP M": [0.2854, -414.537, 0.0311, 0.1598, 0.83, -0.1582, 9.232, 0.2566, 0.2907, -1.0125],
        "I G": [0.0981, -440.173, 4.839, 0.0581, 0.3481, -0.8632, 0.2513, 0.0526, 0.8868, 0.0656],
        "I M": [0.3259, -546.627, 5.660, 0.0609, 0.2456, -0.9019, 8.564, 0.3166, 0.29, -1.1573],
        "C M": [0.3189, -349.032, 0.0852, 0.1272, 0.7465, -0.0325, 9.687, 0.2795, 0.2642, -1.4554],
    },
    "LGARCH": {
        "GDP G": [0.1721, -305.387, 0.0144, 0.1331, 0.855, 0.2026, 0.1125, 0.0523, 0.9176, -0.0488],
        "GDP M": [0.2887, -415.671, 0.0163, 0.129, 0.8584, 0.136, 9.419, 0.2428, 0.2693, 0.2551],
        "G M": [0.1506, -507.89, 0.2475, 0.0469, 0.8937, 0.0111, 8.508, 0.2941, 0.2812, 0.2758],
    },
    "TGARCH": {
        "GDP G": [0.1549, -306.28, 0.0129, 0.1332, 0.8801, 0.1981, 1.925, 0.0846, 0.0078, 0.3342],
        "G X": [0.0574, -508.70, 1.889, 0.0928, 0.0185, 0.2598, 0.045, 0.0819, 0.923, -0.1231],
    },
    "APARCH": {  # The leading digit of M's delta is not legible in our copy.
        "GDP M": [
            *(0.2819, -415.296),
            *(0.0124, 0.0739, 0.8147, 0.1272, 4.0089),
            *(3.8836, 0.2297, 0.3348, 0.3198, np.nan),
        ],
    },
}
NUMBERS = {"GARCH": 2, "QGARCH": 5, "LGARCH": 6, "TGARCH": 7, "APARCH": 8}

# For each GARCH pair: Tse's LM, Bera and Kim's IM, and on the cross-products the Ljung-Box
# statistic at 12 lags and the three runs tests.
TESTS = {
    "GDP G": [1.1935, 0.0521, 21.5595, 0.0961, 0.5379, 1.1432],
    "GDP X": [1.5376, 6.7244, 23.8878, -0.1745, -0.0350, -1.3686],
    "GDP M": [5.3040, 1.1651, 10.2833, 0.7108, 0.3699, -0.1924],
    "G X": [5.3044, 1.9643, 18.4233, 0.6818, -0.1537, -0.1662],
    "G M": [0.2263, 0.0097, 7.9739, 1.0809, 0.1921, -0.5883],
    "X M": [1.0843, 23.1602, 6.3327, -0.5631, 2.1656, 0.5703],
    "GDP C": [0.4087, 1.0193, 8.6399, -1.4464, -2.1023, -3.1177],
    "C G": [0.6418, 0.7670, 8.3915, -0.6333, 0.1775, -0.1736],
    "C X": [0.1543, 5.0524, 14.0112, -0.9006, 0.9944, 0.3724],
    "C M": [2.2488, 1.3017, 16.4491, 1.0175, 0.6062, 0.5536],
}


def read(path: str) -> pd.DataFrame:
    """Growth in percent, 1960Q1 to 2000Q4, under the paper's names."""
    levels = pd.read_csv(path, index_col=0)[list(COLUMNS)].rename(columns=COLUMNS)
    return bv.growth(levels.set_axis(pd.PeriodIndex(levels.index, freq="Q")))["1960Q1":"2000Q4"]


def _rows(est: Any, published: list[float]) -> pd.DataFrame:
    names, p = list(est.volatility), est.params
    labels = ["omega[{}]", "alpha[1, {}]", "beta[1, {}]", "gamma[1, {}]", "delta[{}]"]
    labels = [label for label in labels if label.format(names[0]) in p]
    ours = {label.split("[")[0]: [p[label.format(name)] for name in names] for label in labels}
    ours |= {"rho": p.iloc[-1], "loglik": est.loglik + est.nobs * np.log(2 * np.pi)}
    paper = np.column_stack([np.reshape(published[2:], (2, -1)), [published[:2]] * 2])
    table = beside(paper, pd.DataFrame(ours, names))
    table["doubts", "ours"] = len(est.warnings)
    return table


def tables(y: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Tables 1 to 8. The column `doubts` counts a fit's warnings, such as a bound."""
    summary = bv.describe(y, lags=12)["statistic"].unstack("series").loc[list(TABLE_1), y.columns]
    found = {"Table 1: summary statistics": beside(list(TABLE_1.values()), summary)}
    for kind, pairs in ESTIMATES.items():
        model = bv.Multivariate(bv.Mean(ar=1), getattr(bv, kind)())
        with warnings.catch_warnings(action="ignore", category=bv.BayesvolWarning):
            fits = {pair: model.fit(y[pair.split()]) for pair in pairs}
        rows = {pair: _rows(est, pairs[pair]) for pair, est in fits.items()}
        found[f"Table {NUMBERS[kind]}: AR(1)-CC-{kind}(1,1)"] = pd.concat(rows)
        if kind == "GARCH":
            tests = {
                pair: pd.concat(
                    [est.test_constant_correlation()[:2], est.diagnose(12)[-4:].droplevel(0)]
                )
                for pair, est in fits.items()
            }
            ours = pd.DataFrame({pair: table["statistic"] for pair, table in tests.items()}).T
            found["Tables 2 to 4: tests of constant correlation"] = beside(
                list(TESTS.values()), ours
            )
    return found


if __name__ == "__main__":
    show(tables(read(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__))
