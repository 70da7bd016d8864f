"""A backtest's result: scores, tests and figures."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesvol.errors import BayesvolError, check_choice, check_count, check_probability, warn
from bayesvol.evaluation.cases import KEYS, Cases, Cells
from bayesvol.evaluation.losses import UNLIKE, Loss, comparable, undefined
from bayesvol.evaluation.origin import NOISY
from bayesvol.forecasts.records import tail_of
from bayesvol.plots import backtest as figures
from bayesvol.problem.draws import generator
from bayesvol.stats import calibration, events, exceedances, forecasts
from bayesvol.summary import Printable, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TOO_FEW = f"The test needs at least {forecasts.SPANS} times as many origins as the horizon."


def _of_all(wide: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column of every model."""
    return pd.DataFrame(wide[column])


def _repeatable(seed: int | None) -> int:
    """The seed of a simulated null law, checked. Without one, a table is the same each time."""
    return int(generator(0 if seed is None else seed).integers(2**63))


def _explained(table: pd.DataFrame, column: str, reason: str) -> pd.DataFrame:
    """The table, with a warning if the column lacks a p-value."""
    if len(lost := table.index[table[column].isna()]):
        series, horizon, model = lost[0]
        warn(
            f"{column} is NaN in {len(lost):,} of {len(table):,} rows, first for {model} on "
            f"{series} at horizon {horizon}. {reason}"
        )
    return table


class Backtest(Cases, Printable):
    """Made by `backtest`. Every comparison uses the origins at which all models forecast.

    The tests allow for short samples and for overlap. With `asymptotic=True` each follows its
    paper instead, which is for replications: those p-values can be far too small.

    Attributes
    ----------
    table
        One row for each model, series, origin and horizon. `date` is the period forecast, or
        the last in a sum. Where a model failed, its scores are NaN. If the data have skipped
        periods, `skipped` flags the rows that are NaN because their target is or holds one.
    failures, doubts
        By model and origin: why a series has no forecast, and the warnings of fits and scores.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        failures: pd.DataFrame,
        doubts: pd.DataFrame,
        *,
        level: float,
        notes: Sequence[str],
        cautions: Sequence[str] = (),
        cumulative: bool = False,
        own_weights: bool = False,
    ) -> None:
        self._cumulative, self._own_weights = cumulative, own_weights
        self.table, self.failures, self.doubts = table, failures, doubts
        self._level, self._notes, self._cautions = level, notes, cautions

    @property
    def warnings(self) -> tuple[str, ...]:
        """What went wrong, in brief."""
        failed = [
            f"{name} has no forecast at {rows.origin.nunique():,} origins: {rows.reason.iloc[0]}"
            for name, rows in self.failures.groupby("model", sort=False)
        ]
        noisy = self.doubts["doubt"].map(lambda text: text.startswith(NOISY)).astype(bool)
        fits, few = (self.doubts[k][["model", "origin"]].drop_duplicates() for k in (~noisy, noisy))
        doubted = [f"{len(fits):,} fits had warnings: see doubts."] if len(fits) else []
        if len(few):
            doubted.append(
                f"A few paths carry the density in {len(few):,} forecasts of "
                f"{', '.join(map(str, few['model'].unique()))}, so those log scores are noisy, and "
                "most often too low: see doubts. Raise paths=, or compare by crps."
            )
        return (*self._cautions, *failed, *doubted)

    def scores(self, benchmark: str | None = None) -> pd.DataFrame:
        """Mean scores. Lower is better, except for the log score.

        Against a `benchmark` each is a ratio to that model's, and the log score is the gain on it
        as a share of its size. `qlike` and `fz_loss` have no natural zero, so they are differences
        from the benchmark's. The benchmark's own row stays as it is.
        """
        table = self._scores()
        if benchmark is None:
            return table
        check_choice("benchmark", benchmark, self._models)
        base = table.xs(benchmark, level="model").reindex(table.droplevel("model").index)
        base = base.set_axis(table.index)
        gain = (table["log_score"] - base["log_score"]) / abs(base["log_score"])
        ratios = (table / base).assign(log_score=gain, origins=table["origins"])
        ratios[["qlike", "fz_loss"]] = (table - base)[["qlike", "fz_loss"]]
        own = table.index.get_level_values("model") == benchmark
        ratios[own] = table[own]
        return ratios

    def test(
        self,
        benchmark: str,
        loss: Loss = "log_score",
        conditional: bool = False,
        *,
        asymptotic: bool = False,
    ) -> pd.DataFrame:
        """Test each model's skill against the benchmark's (Giacomini and White 2006).

        `gain` is the mean fall in loss. `pvalue` is for equal skill, and `pvalue_better` is
        one-sided. The `conditional` test also asks whether the last gain predicts the next.

        Parameters
        ----------
        loss : {"log_score", "crps", "squared", "absolute", "qlike", "quantile_loss", "fz_loss"}
        """
        check_choice("benchmark", benchmark, self._models)
        test = forecasts.giacomini_white_conditional if conditional else forecasts.giacomini_white

        def row(wide: pd.DataFrame, model: str, horizon: int) -> dict[str, float]:
            losses = comparable(wide, loss)
            gains = (losses[benchmark] - losses[model]).to_numpy()
            statistic, _, pvalue = test(gains, horizon, asymptotic)
            found = {"gain": gains.mean(), "statistic": statistic, "pvalue": pvalue}
            if not conditional:
                found["pvalue_better"] = forecasts.better(gains, horizon, asymptotic)
            return found

        table = self._by_model(row).drop(index=benchmark, level="model")
        return _explained(table, "pvalue", f"{TOO_FEW} The gains must also vary.")

    def confidence_set(
        self,
        loss: Loss = "log_score",
        level: float = 0.9,
        seed: int | None = None,
        *,
        asymptotic: bool = False,
    ) -> pd.DataFrame:
        """The models that cannot be told from the best (Hansen, Lunde and Nason 2011)."""
        size, tables = 1 - check_probability("level", level), {}
        rng = generator(0 if seed is None else seed)
        test = forecasts.bootstrap_set if asymptotic else forecasts.confidence_set
        for name, horizon, wide in self._cases():
            losses = comparable(wide, loss)
            if losses.shape[1] < 2 or losses.T.duplicated().any():
                raise BayesvolError("A confidence set needs two or more models that all differ.")
            pvalues = pd.Series(test(losses.to_numpy(), horizon, rng), losses.columns)
            kept = pvalues.isna() | (pvalues > size)
            tables[name, horizon] = pd.DataFrame({"pvalue": pvalues, "included": kept})
        return _explained(pd.concat(tables, names=KEYS), "pvalue", TOO_FEW)

    def calibration(self, *, asymptotic: bool = False, seed: int | None = None) -> pd.DataFrame:
        """Neyman's smooth test that the PITs are uniform."""
        test = partial(calibration.uniformity, asymptotic=asymptotic, seed=_repeatable(seed))

        def row(wide: pd.DataFrame, model: str, horizon: int) -> dict[str, float]:
            found = calibration.apart(test, wide["pit", model].to_numpy(), horizon)
            return dict(zip(("statistic", "df", "pvalue"), found, strict=True))

        return self._by_model(row)

    def coverage(
        self, level: float | None = None, *, asymptotic: bool = False, seed: int | None = None
    ) -> pd.DataFrame:
        """How often the value at risk was exceeded, the p-values of five tests, and Basel's zone.

        They are of the rate (Kupiec), of independence and of both (Christoffersen), of the
        expected shortfall (Du and Escanciano), and the dynamic quantile test (Engle and
        Manganelli), which is NaN with fewer than 11 origins for each step of the horizon. The
        zone is for one step alone. The level is the backtest's by default.
        """
        seed = _repeatable(seed)
        tail = tail_of(self._level if level is None else level)
        tests = (
            calibration.kupiec,
            calibration.independence,
            calibration.christoffersen,
            calibration.shortfall,
        )

        def row(wide: pd.DataFrame, model: str, horizon: int) -> Cells:
            pit, limit = (wide[name, model].to_numpy() for name in ("pit", "value_at_risk"))
            hits = int((pit < tail).sum())
            pvalues = {
                t.__name__: calibration.apart(
                    partial(t, tail=tail, asymptotic=asymptotic), pit, horizon
                )[2]
                for t in tests
            }
            dynamic = exceedances.dynamic_quantile(pit, limit, tail, horizon, asymptotic, seed)
            return {
                "exceedances": hits,
                "expected": tail * len(pit),
                **pvalues,
                "dynamic_quantile": dynamic[2],
                "zone": exceedances.zone(hits, len(pit), tail) if horizon == 1 else None,
            }

        return self._by_model(row)

    def events(
        self,
        threshold: float = 0.5,
        lags: int = 1,
        *,
        asymptotic: bool = False,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """How well the event was called, where a call is a probability above the threshold.

        The tests are those of Pesaran and Timmermann (2009). The dynamic one removes `lags` lags.
        A p-value is NaN where the calls or the outcomes never vary, or the lags explain them fully.
        An event is left out if any period from its origin to its horizon is skipped.
        """
        if "event" not in self.table:
            raise BayesvolError(
                "No event was recorded. Give backtest an event=, such as two_negatives."
            )
        threshold, lags = check_probability("threshold", threshold), check_count("lags", lags, 1)
        test = partial(events.pesaran_timmermann, asymptotic=asymptotic, seed=_repeatable(seed))

        def row(wide: pd.DataFrame, model: str, horizon: int) -> dict[str, float]:
            chance, seen = (wide[name, model].to_numpy() for name in ("event_probability", "event"))
            chance, seen = chance[known := ~np.isnan(seen)], seen[known]
            if not known.any():
                raise BayesvolError(
                    f"No event is known at horizon {horizon}: a period is skipped on the way to "
                    "every target. Use a shorter horizon."
                )
            return events.contingency(chance, seen, threshold) | {
                "pt_pvalue": test(chance > threshold, seen)[2],
                "dynamic_pt_pvalue": test(chance > threshold, seen, lags)[2],
            }

        return self._by_model(row)

    def plot_scores(
        self,
        benchmark: str,
        loss: Loss = "log_score",
        series: str | None = None,
        horizon: int | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Each model's running gain on the benchmark. The first series and horizon by default."""
        check_choice("benchmark", benchmark, self._models)
        name, wide = self._one(series, horizon)
        losses = comparable(wide, loss)
        gains = -losses.drop(columns=benchmark).sub(losses[benchmark], axis=0)
        title = {"qlike": "QLIKE", "fz_loss": "FZ loss"}.get(loss, loss.replace("_", " "))
        return figures.running_gains(
            self._with_gaps(gains), f"{name}: {title} gain on {benchmark}", ax
        )

    def plot_pit(self, series: str | None = None, horizon: int | None = None) -> "Figure":
        """A figure of each model's PITs."""
        return figures.pit_panels(_of_all(self._one(series, horizon)[1], "pit"))

    def plot_exceedances(self, series: str | None = None, horizon: int | None = None) -> "Figure":
        """A figure of the outcomes against each model's value at risk."""
        name, wide = self._one(series, horizon)
        actual, limits = (self._with_gaps(_of_all(wide, k)) for k in ("actual", "value_at_risk"))
        return figures.exceedances(actual, limits, name, self._level)

    def summary(self) -> Summary:
        """The mean scores on the common origins, with any failures."""
        targets = self._targets
        origins = targets["origin"]
        complete = targets["mean"].notna().groupby(origins).all()
        facts = {"Origins": f"{origins.nunique():,}, with every model at {complete.sum():,}"}
        table = self._scores(quiet=True) if self._usable() else self.failures.head()
        if skipped := len(self.table) - len(targets):
            each = skipped // (len(self._models) * self.table["series"].nunique())
            facts["Skipped targets"] = f"{each:,}"
        if self._cumulative:
            facts["Outcomes"] = "Sums over the horizon"
        notes = [*self._notes, *undefined(self.table), *[UNLIKE] * self._own_weights]
        return Summary("Backtest", facts, table, {"Notes": notes, "Warnings": self.warnings})
