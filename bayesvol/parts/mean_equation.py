"""A mean bound to data: its parameters, its residuals, and its path given simulated shocks."""

from collections.abc import Mapping
from types import ModuleType

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.data.gaps import seen_rows, stand_ins
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.limits import check_size
from bayesvol.ops.scan import scan
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Dims, Parameter, Relative, lags
from bayesvol.parameters.priors import normal
from bayesvol.parameters.regions import Affine, Region, roots, scaled
from bayesvol.parts import design, har
from bayesvol.parts.mean import InMean, Mean
from bayesvol.parts.variance.recursion import Shock
from bayesvol.stats import moments

WIDTH = 2.5  # Default priors let a term move y by this many of its standard deviations.


def risk(form: InMean | None, h: Tensor, xp: ModuleType = pt) -> Tensor:
    """g(h) of the in-mean term, for tensors or, with `xp=numpy`, arrays."""
    return xp.sqrt(h) if form == "sd" else xp.log(h) if form == "log" else h


def _by_name(found: np.ndarray, columns: dict[str, np.ndarray], axis: int) -> dict[str, np.ndarray]:
    """A regression's coefficients, split among the parameters whose rows it stacked."""
    ends = np.cumsum([len(rows) for rows in columns.values()])[:-1]
    return dict(zip(columns, np.split(found, ends, axis=axis), strict=True))


def _rows_to_regress(seen: np.ndarray, lags: int) -> slice | np.ndarray:
    """The training rows that are seen, and whose lags are too, unless that leaves under half."""
    if seen.all():
        return slice(len(seen) - lags)
    own = np.flatnonzero(seen[lags:])
    if not len(own):
        raise BayesvolError(f"Every period after the first {lags} is skipped. Give more data.")
    whole = np.flatnonzero(np.lib.stride_tricks.sliding_window_view(seen, lags + 1).all(axis=1))
    return whole if 2 * len(whole) >= len(own) else own


class MeanEquation:
    """The mean of one series, or of several that each depend on their own past.

    Arrays have the lanes (none, or one per series) just before time, and time last.

    Attributes
    ----------
    scale
        The standard deviation of least-squares residuals in the training sample.
    data
        The arrays that the graph reads.
    """

    def __init__(
        self, mean: Mean, sample: Sample, train: int, lanes: Dims, stationary: bool
    ) -> None:
        self.mean, self.sample, self.lanes, self.stationary = mean, sample, lanes, stationary
        values = np.ascontiguousarray(stand_ins(sample.y, train).T)  # Sums depend on the layout.
        seen = seen_rows(sample.y)
        self.gapped = not seen.all()
        for t in np.flatnonzero(~seen[1 : mean.lags]) + 1:  # These have no conditional mean.
            values[:, t] = values[:, t - 1]
        self.values = values if lanes else values[0]
        if (n := train - mean.lags) < 1:
            raise BayesvolError(
                f"A mean with {mean.lags} lags needs at least {mean.lags + 1} observations, and y "
                f"has {train}. Give a longer series or use fewer lags."
            )
        check_size("values in the likelihood", sample.y.size * mean.lags)
        self.rows = _rows_to_regress(seen[:train], mean.lags)
        self.n = n = n if isinstance(self.rows, slice) else len(self.rows)
        y, count = self.values[..., mean.lags :], len(sample.y)
        lagged = [self.values[..., mean.lags - i : count - i] for i in range(1, mean.lags + 1)]
        self.lagged = np.array(lagged).reshape(mean.lags, *y.shape)
        if mean.har:
            self.lagged = np.tensordot(har.averaging(mean.har), self.lagged, 1)
        self.terms = design.known_terms(
            mean, sample, sample.y.index, design.regressor_rows(sample, "x")
        )
        self.level = "season" if mean.seasonal else "mu" if mean.constant else None
        self.data: dict[str, np.ndarray] = {"y": y, "lagged": self.lagged}
        self.data |= {
            f"{name}_rows": term.rows[:, mean.lags :] for name, term in self.terms.items()
        }
        self.spread, centre = y[..., self.rows].std(axis=-1), y[..., self.rows].mean(axis=-1)
        self._regress(y[..., self.rows].reshape(-1, n))
        self.data |= {
            "scale": self.scale,
            "centre": centre,
            "lag_centre": self.lagged[..., self.rows].mean(-1),
        }
        for name in self.terms:
            rows = self.data[f"{name}_rows"][:, self.rows]
            size = rows.std(axis=1) if self.level else np.sqrt((rows * rows).mean(axis=1))
            self.data |= {
                f"{name}_centre": rows.mean(axis=1),
                f"{name}_size": np.where(size > 0, size, 1.0),
            }
        if mean.lags and self.terms:
            self.data |= self._leanings()

    def _leanings(self) -> dict[str, np.ndarray]:
        """Each known term's slopes in the regressions of y and of its lags on all those terms."""
        columns = {name: rows for name, rows in self._columns(0).items() if name != "phi"}
        known = np.vstack([*columns.values()])
        targets = np.concatenate([self.data["y"][None], self.lagged])[..., self.rows]
        found = design.least_squares(known, targets.reshape(-1, self.n))[0]
        parts = _by_name(found.reshape(*targets.shape[:-1], -1), columns, axis=-1)
        return {f"{name}_leaning": parts[name].copy() for name in self.terms if name != "season"}

    def lag_rows(self, series: int) -> np.ndarray:
        """The lagged values in one series' equation."""
        return self.lagged[:, series] if self.lanes else self.lagged

    def _columns(self, series: int) -> dict[str, np.ndarray]:
        """Each linear parameter's rows in the training sample."""
        rows = {"mu": np.ones((1, self.lagged.shape[-1]))} if self.level == "mu" else {}
        rows |= {name: self.data[f"{name}_rows"] for name in self.terms}
        return {
            name: r[:, self.rows] for name, r in (rows | {"phi": self.lag_rows(series)}).items()
        }

    def _regress(self, y: np.ndarray) -> None:
        columns = [self._columns(i) for i in range(len(y))]
        fits = [
            design.least_squares(np.vstack([*c.values()]), row)
            for c, row in zip(columns, y, strict=True)
        ]
        lanes = self.values.shape[:-1]
        self.errors = np.array([errors for _, errors in fits]).reshape(*lanes, -1)
        scale = np.sqrt(np.vecdot(self.errors, self.errors) / self.n)
        self.exact = scale <= 1e-9 * self.spread
        self.spread = np.where(self.spread > 0, self.spread, 1.0)
        self.scale = np.where(self.exact, self.spread, scale)
        self.guess = _by_name(np.array([found for found, _ in fits]).T, columns[0], axis=0)

    def check_estimable(self) -> None:
        """Refuse terms that cannot be told apart, or that leave no error."""
        for series in range(self.exact.size):
            columns = self._columns(series)
            labels = {"mu": ["mu"], "phi": ["phi"] * len(columns["phi"])}
            labels |= {
                k: Parameter(k, Affine(), None, t.dims).labels for k, t in self.terms.items()
            }
            listed = [label for key in columns for label in labels[key]]
            design.check_independent(np.vstack([*columns.values()]), listed, "mean")
            if self.exact.flat[series]:
                raise BayesvolError(
                    f"The mean fits {self.sample.y.columns[series]} exactly, so there is no "
                    "variance to model. Check that the series is not among its own "
                    "regressors."
                )

    def doubts(self, p: Values) -> list[str]:
        """Warnings of an explosive HAR, or of levels."""
        if not (self.mean.har and self.stationary):
            return self.levels()
        lags = np.array(self.by_lag(p.phi)).T[..., None, None]
        if (moments.radius(moments.companion(lags)) < 1).all():
            return []
        return ["The HAR mean is explosive, though its coefficients sum to less than 1. Use ar=."]

    def by_lag(self, phi: Tensor) -> list[Tensor]:
        """The coefficient on each past value, for tensors or arrays."""
        if not self.mean.har:
            return [phi[i] for i in range(self.mean.ar)]
        weights = har.averaging(self.mean.har).T
        return [sum(w * phi[k] for k, w in enumerate(own) if w) for own in weights]

    def levels(self) -> list[str]:
        """A warning for each series that looks like levels, where the mean has no term for that."""
        if self.mean.lags or self.mean.trend or self.n < 20:
            return []
        e = self.errors.reshape(-1, self.n)
        steps = e[:, 1:] - e[:, :-1]
        rough = np.vecdot(steps, steps) / (self.n - 1) / np.ravel(self.scale) ** 2
        return [
            f"{self.sample.y.columns[i]} looks like levels, not returns or growth rates: its first "
            f"autocorrelation is {1 - ratio / 2:.3f}. Use bayesvol.growth(y), or a mean with a lag "
            "or a trend."
            for i, ratio in enumerate(rough)
            if ratio < 0.1
        ]

    def lag_parameter(self, name: str, dim: str, order: int, sign: float) -> Parameter:
        """AR or MA coefficients."""
        region: Region = roots(order, sign) if self.stationary else Affine()
        return Parameter(name, region, normal(0.0, 0.5), {**lags(dim, order), **self.lanes})

    def parameters(self, rough: bool) -> list[Parameter]:
        """The mean's parameters, with least-squares guesses."""
        mean = self.mean
        listed = [self._level()] if self.level else []
        listed += [self.lag_parameter("phi", "ar_lag", mean.ar, 1.0)] if mean.ar else []
        if mean.har:
            region = har.stationary(mean.har, len(self.lanes)) if self.stationary else Affine()
            dims = {"window": mean.har, **self.lanes}
            listed.append(Parameter("phi", region, normal(0.0, 0.5), dims))
        listed += [self.lag_parameter("theta", "ma_lag", mean.ma, -1.0)] if mean.ma else []
        listed += [self._slope(name) for name in self.terms if name != "season"]
        if mean.in_mean:
            power = {"sd": 0, "variance": -1, "log": 1}[mean.in_mean]
            prior = normal(0.0, self.scale**power)
            listed.append(Parameter("in_mean", scaled(lambda p: p.scale**power), prior, self.lanes))
        return [each.changed(rough=rough, guess=self._guess(each)) for each in listed]

    def _guess(self, parameter: Parameter) -> Numbers:
        found = self.guess.get(parameter.name)
        return 0.0 if found is None else found.reshape(parameter.shape)

    def _slope(self, name: str) -> Parameter:
        """Its coordinate leaves out what the lags explain, since a lag can stand in for a trend."""
        dims = self.terms[name].dims
        index = (slice(None), *[None] * len(self.lanes)) if dims else 0
        prior = normal(0.0, WIDTH * self.spread / self.data[f"{name}_size"][index])

        def offset(p: Values) -> Tensor:
            if f"{name}_leaning" not in p:  # There are no lags, or they switch with a regime.
                return 0.0
            slopes = p[f"{name}_leaning"]
            return (slopes[0] - self.lag_term(p.phi, slopes[1:])).T[slice(None) if dims else 0]

        region = Affine(frame=lambda p, rows: (offset(p), p.scale / p[f"{name}_size"][index]))
        return Parameter(name, region, prior, {**dims, **self.lanes})

    def _level(self) -> Parameter:
        """mu, or the seasons. Its coordinate is the mean of y, which other terms leave alone."""
        assert self.level is not None
        others = [name for name in self.terms if name != "season"]

        def offset(p: Values) -> Tensor:
            terms = [p[f"{name}_centre"] @ self._stacked(p, name) for name in others]
            terms += (
                [self.lag_term(p.phi, p.lag_centre[..., None])[..., 0]] if self.mean.lags else []
            )
            terms += [p.in_mean * risk(self.mean.in_mean, p.scale**2)] if self.mean.in_mean else []
            return p.centre - sum(terms)

        region = Affine(frame=lambda p, rows: (offset(p), p.scale))
        dims = {**(self.terms["season"].dims if self.mean.seasonal else {}), **self.lanes}
        prior = normal(self.data["centre"], WIDTH * self.spread)
        relative = None
        if others or self.mean.lags or self.mean.in_mean:
            text = f"{self.level} + the other terms' mean"
            relative = Relative(lambda p: (offset(p) - p.centre, 1.0), text)
        return Parameter(self.level, region, prior, dims, stage=1, relative=relative)

    def _stacked(self, p: Values, name: str) -> Tensor:
        return p[name] if self.terms[name].dims else p[name][None]

    def lag_term(self, phi: Tensor, lagged: Tensor) -> Tensor:
        """The autoregressive part of the mean."""
        return (phi[..., None] * lagged).sum(axis=0)

    def remainder(self, p: Values) -> Tensor:
        """y less every term but the moving average and the in-mean term."""
        terms = [self._stacked(p, name).T @ p[f"{name}_rows"] for name in self.terms]
        terms += [p.mu[..., None]] if self.level == "mu" else []
        terms += [self.lag_term(p.phi, p.lagged)] if self.mean.lags else []
        return p.y - sum(terms) if terms else p.y

    def shock(self, p: Values) -> Shock:
        """From one period's remainder, its variance if known, and the state, to its shock.

        The state is the last shocks. With skipped periods, what the last values need to become
        their conditional means follows them.
        """

        def shock(
            r: Tensor, h: Tensor, state: list[Tensor], seen: Tensor = None
        ) -> tuple[Tensor, list[Tensor]]:
            last, fills = state[: self.mean.ma], state[self.mean.ma :]
            if self.mean.in_mean and h is not None:
                r = r - p.in_mean * risk(self.mean.in_mean, h)
            e = r - sum(p.theta[j] * lag for j, lag in enumerate(last))
            if seen is not None:
                slopes = self.by_lag(p.phi) if fills else []
                e -= sum(slope * lag for slope, lag in zip(slopes, fills, strict=True))
                e, fills = seen * e, [(seen - 1) * e, *fills][: len(fills)]
            return e, [*[e, *last][: len(last)], *fills]

        return shock

    def at_rest(self) -> list[Tensor]:
        """The state of `shock` before the sample."""
        return [0.0] * (self.mean.ma + self.mean.lags * self.gapped)

    def residuals(self, p: Values, remainder: Tensor) -> Tensor:
        """The shocks, leaving out any in-mean term. They are 0 in skipped periods."""
        if not self.at_rest():
            return remainder * p.seen if self.gapped else remainder

        def step(items: list[Tensor], last: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
            e, last = self.shock(p)(items[0], None, last, *items[1:])
            return [e], last

        flags = [p.seen + pt.zeros_like(remainder)] if self.gapped else []
        return scan(step, [remainder, *flags], self.at_rest())[0][0]

    def filled(self, p: Values, remainder: Tensor, h: Tensor) -> Tensor:
        """y with its conditional mean in skipped periods, given the variances."""
        if not self.gapped:
            return p.y
        if self.mean.in_mean:
            remainder -= p.in_mean[..., None] * risk(self.mean.in_mean, h)

        def step(items: list[Tensor], last: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
            (r, seen), shock = items, self.shock(p)
            return [(seen - 1) * shock(r, None, last, 1.0)[0]], shock(r, None, last, seen)[1]

        return p.y + scan(step, [remainder, p.seen + pt.zeros_like(h)], self.at_rest())[0][0]

    def future_terms(self, future: design.Future) -> dict[str, np.ndarray]:
        """The known terms' rows on forecast dates."""
        terms = design.known_terms(self.mean, self.sample, future.index, future.rows("x"))
        return {name: term.rows for name, term in terms.items()}

    def known_part(self, p: Values, terms: Mapping[str, np.ndarray], h: np.ndarray) -> np.ndarray:
        """The terms that do not depend on past y or e. Parameters have a last axis of paths."""
        part = np.zeros(h.shape) + (p.mu[..., None] if self.level == "mu" else 0.0)
        for name, rows in terms.items():
            part += np.tensordot(self._stacked(p, name), rows, (0, 0))
        if self.mean.in_mean:
            part += p.in_mean[..., None] * risk(self.mean.in_mean, h, np)
        return part

    def apply_lag(self, coefficient: np.ndarray, values: np.ndarray) -> np.ndarray:
        """One lag's coefficients, (*lanes, paths), times values (*lanes, paths, time)."""
        return coefficient[..., None] * values

    def path(
        self, p: Values, known: np.ndarray, e: np.ndarray, past_y: Numbers, past_e: Numbers
    ) -> np.ndarray:
        """y, (*lanes, paths, steps), from its known part, its shocks, and the past of y and e."""
        ar, ma, steps = self.mean.lags, self.mean.ma, e.shape[-1]

        def after(past: Numbers, count: int, values: np.ndarray) -> np.ndarray:
            return np.concatenate([np.broadcast_to(past, (*e.shape[:-1], count)), values], axis=-1)

        y, shocks = known + e, after(past_e, ma, e) if ma else e
        for j in range(ma):
            y += self.apply_lag(p.theta[j], shocks[..., ma - 1 - j :][..., :steps])
        if ar:
            y, slopes = after(past_y, ar, y), self.by_lag(p.phi)
            for t in range(ar, ar + steps):
                for i in range(ar):
                    y[..., t : t + 1] += self.apply_lag(slopes[i], y[..., t - 1 - i : t - i])
        return y[..., ar:]
