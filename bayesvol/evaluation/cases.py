"""A backtest's table, cut into series and horizons on the origins that all models share."""

from collections.abc import Callable, Iterator, Mapping
from typing import cast

import numpy as np
import pandas as pd

from bayesvol.errors import BayesvolError, check_choice, warn
from bayesvol.evaluation.losses import LOSSES, RISK

KEYS = ["series", "horizon", "model"]

type Cells = Mapping[str, float | str | None]


class Cases:
    """The ways in which `Backtest` reads its table."""

    table: pd.DataFrame

    @property
    def _targets(self) -> pd.DataFrame:
        """The rows whose outcomes were not skipped."""
        return self.table[~self.table["skipped"]] if "skipped" in self.table else self.table

    def _cases(self, quiet: bool = False) -> Iterator[tuple[str, int, pd.DataFrame]]:
        """For each series and horizon, the values by (column, model) on the common dates."""
        table = self._targets
        cases = [table[key] for key in ("series", "horizon", "origin")]
        lost = table["mean"].isna().groupby(cases).transform("any")
        if lost.all():
            raise BayesvolError("There is no origin at which every model forecast. See failures.")
        if lost.any() and not quiet:
            count = table["origin"][lost].nunique()
            warn(f"{count:,} origins are left out for every model, since some model failed there.")
        for (name, horizon), rows in table[~lost].groupby(KEYS[:2], sort=False):
            wide = rows.drop(columns=[*KEYS[:2], "origin"]).pivot(index="date", columns="model")
            yield str(name), cast("int", horizon), wide.reindex(columns=self._models, level="model")

    def _usable(self) -> bool:
        return bool(
            self.table.groupby(["series", "origin", "model"])["mean"]
            .count()
            .unstack()
            .all(axis=1)
            .any()
        )

    @property
    def _models(self) -> list[str]:
        return list(self.table["model"].unique())

    def _by_model(
        self, row: Callable[[pd.DataFrame, str, int], Cells], quiet: bool = False
    ) -> pd.DataFrame:
        found = {
            (name, horizon, model): row(wide, model, horizon)
            for name, horizon, wide in self._cases(quiet)
            for model in self._models
        }
        return pd.DataFrame(list(found.values()), pd.MultiIndex.from_tuples(found, names=KEYS))

    def _scores(self, quiet: bool = False) -> pd.DataFrame:
        def row(wide: pd.DataFrame, model: str, horizon: int) -> dict[str, float]:
            own = wide.xs(model, axis=1, level="model")
            mse, miss = LOSSES["squared"](own).mean(), LOSSES["absolute"](own)
            errors = {"mse": mse, "rmse": np.sqrt(mse), "mae": miss.mean()}
            errors["mape"] = 100 * (miss / abs(own["actual"])).mean()
            means = own[["log_score", "crps", *RISK]].mean(skipna=False)
            return errors | dict(means) | {"origins": len(own)}

        return self._by_model(row, quiet)

    def _one(self, series: str | None, horizon: int | None) -> tuple[str, pd.DataFrame]:
        cases = {(name, step): wide for name, step, wide in self._cases()}
        names, steps = (list(dict.fromkeys(part)) for part in zip(*cases, strict=True))
        series, horizon = names[0] if series is None else series, horizon or steps[0]
        check_choice("series", series, names)
        check_choice("horizon", horizon, list(map(int, steps)))
        return series, cases[series, horizon]

    def _with_gaps(self, values: pd.DataFrame) -> pd.DataFrame:
        """With NaN on the skipped dates among the values, so that a line breaks there."""
        if "skipped" not in self.table:
            return values
        dates = pd.Index(self.table["date"][self.table["skipped"]].unique())
        inside = dates[(dates > values.index[0]) & (dates < values.index[-1])]
        return values.reindex(values.index.union(inside))
