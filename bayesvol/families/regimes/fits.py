"""What a fit of a switching model adds to every fit."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from bayesvol.aliases import Date, Numbers, Tensor
from bayesvol.data.calendar import Spans, spans
from bayesvol.errors import BayesvolError, check_choice, check_count
from bayesvol.families.regimes import moments
from bayesvol.families.regimes.bound import Regimes
from bayesvol.families.regimes.description import switches
from bayesvol.limits import check_size
from bayesvol.ops import markov
from bayesvol.ops.tape import Values, evaluate
from bayesvol.plots.panels import shaded
from bayesvol.plots.regimes import regime_panels
from bayesvol.problem.draws import AVERAGED_DRAWS, averaged, generator, thinned
from bayesvol.problem.programs import run, sweep
from bayesvol.results.estimate import Estimate
from bayesvol.results.fit import F, M, MixedFit, T
from bayesvol.results.posterior import Posterior
from bayesvol.results.tables import DRAWS, spread_of
from bayesvol.stats import cycles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAMED = ("high growth", "low growth", "high volatility", "low volatility")


type Regime = (
    int | Sequence[int] | Literal["high growth", "low growth", "high volatility", "low volatility"]
)
type Given = Literal["smoothed", "filtered", "predicted"]


def _retrace(p: Values) -> Tensor:
    return markov.retrace(p.edges, p.weights, p.now, p.uniform)


class RegimeFit(MixedFit[M, F, T]):
    """A fit of `MarkovSwitching`. A posterior averages each result over its draws.

    Where a method takes a `regime`, give a state's number, a list of them, or one of
    "high growth", "low growth", "high volatility" and "low volatility". High means above the
    average over the states, weighted by their long-run probabilities.
    """

    _problem: Regimes

    def _each(self, *names: str, most: int = AVERAGED_DRAWS) -> Iterator[tuple[np.ndarray, ...]]:
        draws = thinned(self._draws, most)
        for theta, results in zip(draws, sweep(self._problem, draws, *names), strict=True):
            yield theta, *results

    def _members(self, regime: Regime, theta: np.ndarray, stationary: np.ndarray) -> np.ndarray:
        """Flags for the states in a regime, at one draw."""
        problem = self._problem
        states = np.arange(1, len(problem.emission.means) + 1)
        if not isinstance(regime, str):
            for state in np.ravel(regime).tolist():
                check_choice("regime", state, states.tolist())
            return np.isin(states, regime)
        check_choice("regime", regime, NAMED)
        growth = regime.endswith("growth")
        if (high := moments.above_average(problem, theta, stationary, growth)) is None:
            raise BayesvolError(
                f"No state has {regime}, since {'the mean' if growth else 'the variance'} does not "
                "switch. Name another regime, or give the states' numbers."
            )
        return high == regime.startswith("high")

    def regime_probabilities(self, kind: Given = "smoothed") -> pd.DataFrame:
        """Each state's probability, given all the data, the data so far, or the data before.

        Parameters
        ----------
        kind : {"smoothed", "filtered", "predicted"}
        """
        check_choice("kind", kind, ("smoothed", "filtered", "predicted"))
        total = averaged(values.clip(0, 1) for _, values in self._each(kind))
        columns = pd.RangeIndex(1, len(total) + 1, name="regime")
        return pd.DataFrame((total / total.sum(axis=0)).T, self._problem.index, columns)

    def probability(self, regime: Regime = "high growth", kind: Given = "smoothed") -> pd.Series:
        """The probability of a regime in each period."""
        check_choice("kind", kind, ("smoothed", "filtered", "predicted"))
        each = self._each(kind, "long_run")
        rows = (self._members(regime, theta, law) @ values for theta, values, law in each)
        total = averaged(rows)
        return pd.Series(
            total.clip(0, 1),
            self._problem.index,
            name=regime if isinstance(regime, str) else f"regime {regime}",
        )

    def _averaged(self, rows: Iterator[np.ndarray]) -> T:
        total = averaged(rows)
        return self._dated(total if len(total) > 1 else total[0])

    @property
    def trend(self) -> T:
        """The expected level of the current regime, given all the data, without regressors.

        For `business_cycle` it includes the slow change in growth.
        """
        problem = self._problem
        return self._averaged(
            moments.trend(problem, problem.layout.unpack(theta), smoothed)
            for theta, smoothed in self._each("smoothed")
        )

    @property
    def regime_variance(self) -> T:
        """The expected variance of y about that trend, given all the data."""
        problem = self._problem

        def variances(theta: np.ndarray, smoothed: np.ndarray, weighted: np.ndarray) -> np.ndarray:
            p = problem.layout.unpack(theta)
            gain = moments.noise_gain(problem, p)
            if problem.variance:
                return gain.T @ weighted
            return (problem.emission.by_state(p).sigma ** 2 * gain).T @ smoothed

        return self._averaged(
            variances(*each) for each in self._each("smoothed", "smoothed_variance")
        )

    def durations(self, level: float = 0.95) -> pd.DataFrame:
        """Each regime's expected length in periods, with any `transition_x` at 0."""
        chain = self._problem.chain
        stays = chain.kind.stays(self._problem.layout.unpack(self._draws))
        forced = (chain.duration - 1) * (np.arange(len(stays)) < chain.kind.sizes[0])
        with np.errstate(divide="ignore"):
            values = forced[:, None] + 1 / (1 - np.array(list(stays.values())))
        return spread_of(values, pd.Index(list(stays), name="regime"), level)

    def _implied(self, lags: int, series: str | None) -> list[tuple[Numbers, ...]]:
        if self._problem.variance or len(self._problem.driving):
            raise BayesvolError(
                "Implied moments need fixed transitions and scales. Use simulate() for this model."
            )
        if series is None and len(names := list(self._problem.sample.y)) > 1:
            raise BayesvolError(f"This fit has several series. Give series= one of {names}.")
        at, draws = self._at(series), thinned(self._draws, DRAWS)
        return list(
            zip(*(moments.implied(self._problem, theta, at, lags) for theta in draws), strict=True)
        )

    def autocorrelations(
        self, lags: int = 12, series: str | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """The autocorrelations that the model implies for y, less any regressors or drift."""
        values = np.array(self._implied(check_count("lags", lags, 1), series)[0]).T
        return spread_of(values, pd.RangeIndex(1, lags + 1, name="lag"), level)

    def signal_to_noise(self, series: str | None = None) -> float:
        """The variance of the regimes' levels over that of the deviations. A posterior's median."""
        return float(np.nanmedian(np.array(self._implied(0, series)[1])))

    def most_likely_path(self) -> pd.Series:
        """The Viterbi path of states, at the estimates or the posterior means."""
        problem = self._problem
        path = run(problem, self._draws.mean(axis=0), "viterbi")[0][problem.skip :].astype(int)
        return pd.Series(problem.chain.lagged(0)[path] + 1, problem.index, name="regime")

    def _sampled(self, paths: int, seed: int | None) -> Iterator[tuple[np.ndarray, ...]]:
        problem, rng = self._problem, generator(seed)
        count = min(len(self._draws), check_count("paths", paths, 1))
        check_size("values in the draws", paths * len(problem.index))
        each = self._each("edges", "weights", "now", "long_run", most=paths)
        for i, (theta, edges, weights, now, law) in enumerate(each):
            uniform = rng.random((len(range(i, paths, count)), now.shape[1]))
            full = evaluate(_retrace, edges=edges, weights=weights, now=now, uniform=uniform)
            yield problem.chain.lagged(0)[full[:, problem.skip :].astype(int)], theta, law

    def sample_regimes(self, paths: int = 1000, seed: int | None = None) -> pd.DataFrame:
        """Paths of states drawn given all the data, one in each column."""
        states = np.vstack([states for states, *_ in self._sampled(paths, seed)]) + 1
        return pd.DataFrame(states.T, self._problem.index).rename_axis(columns="path")

    def switch_date(
        self,
        regime: Regime,
        between: tuple[Date, Date] | None = None,
        paths: int = 4000,
        seed: int | None = None,
    ) -> pd.Series:
        """The probability that the first switch into a regime is at each date.

        `between` is the first and last date to look at. What is short of 1 is the chance of none.
        """
        index = self._problem.index
        window = spans([between], index) if between is not None else np.ones(len(index), bool)
        total = np.zeros(len(index))
        for states, theta, law in self._sampled(paths, seed):
            inside = self._members(regime, theta, law)[states]
            entries = np.pad(inside[:, 1:] & ~inside[:, :-1], ((0, 0), (1, 0))) & window
            total += (entries & (entries.cumsum(axis=1) == 1)).sum(axis=0)
        return pd.Series(total / paths, index, name="probability")[window]

    def _dated_in(self, regime: Regime) -> pd.Series:
        """Whether each period counts as in the regime."""
        if self._problem.model.min_duration == 1:
            return self.probability(regime) >= 0.5
        theta = self._draws.mean(axis=0)
        members = self._members(regime, theta, *run(self._problem, theta, "long_run"))
        return self.most_likely_path().map(lambda state: members[state - 1])

    def spells(self, regime: Regime = "high growth") -> pd.DataFrame:
        """The `start`, `end` and `length` of each run of periods in a regime.

        A period is in it if its smoothed probability is at least a half. With `min_duration` the
        most likely path decides, since that alone is sure to respect it.
        """
        return cycles.spells(self._dated_in(regime))

    def turning_points(self, regime: Regime = "high growth") -> pd.Series:
        """By date, each "peak" (a spell's last period) and "trough" (the period before a spell)."""
        return cycles.turning_points(self._dated_in(regime))

    def plot(
        self,
        kind: Literal["growth", "volatility"] | None = None,
        regime: Regime | None = None,
        series: str | None = None,
        *,
        shade: Spans = (),
    ) -> "Figure":
        """The data with their smoothed trend or variance, above the probability of a regime.

        Parameters
        ----------
        kind : {"growth", "volatility"}
            Growth by default, if the mean switches. Both show an 11-period triangular average.
        regime
            The regime in the lower panel: by default high growth or high volatility.
        shade
            Periods to shade, such as official recessions: (first, last) dates, or a boolean Series.
        """
        kind = kind or ("growth" if switches(self._problem.model, "mean") else "volatility")
        check_choice("kind", kind, ("growth", "volatility"))
        at, flags = self._at(series), spans(shade, self._problem.index)
        y = self._problem.sample.y.iloc[self._problem.skip :, at]
        fitted = pd.DataFrame(self.trend).iloc[:, at]
        if kind == "volatility":
            y, fitted = (
                pd.Series((y - fitted).to_numpy() ** 2, y.index, name=y.name),
                pd.DataFrame(self.regime_variance).iloc[:, at],
            )
        names = (
            ("Observed", "Regime trend")
            if kind == "growth"
            else ("Squared deviation", "Regime variance")
        )
        if regime is None:
            varies = switches(self._problem.model, ("mean" if kind == "growth" else "variance"))
            states = len(self._problem.emission.means)
            high: Regime = "high growth" if kind == "growth" else "high volatility"
            regime = high if varies and states > 1 else states
        figure = regime_panels(y, fitted, cycles.triangular(y), names, self.probability(regime))
        for ax in figure.axes:
            shaded(ax, self._problem.index, flags)
        return figure


class RegimeEstimate(RegimeFit[M, F, T], Estimate[M, F, T]):
    """An `Estimate` of `MarkovSwitching`."""


class RegimePosterior(RegimeFit[M, F, T], Posterior[M, F, T]):
    """A `Posterior` of `MarkovSwitching`."""
