"""The log variance's equation: its parameters, its known part, and its paths."""

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.data.inputs import Sample
from bayesvol.ops.grid import Chain
from bayesvol.ops.scan import scan
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parameters.parameter import Parameter, Relative
from bayesvol.parameters.priors import Prior, normal
from bayesvol.parameters.regions import Affine, scaled
from bayesvol.parts import design
from bayesvol.parts.mean_equation import MeanEquation

# The grid grows without limit beyond these.
MOST_PERSISTENCE, MOST_SIGMA, MOST_LEVERAGE = 0.9999, 5.0, 0.99
LEVEL_DOUBT = 2.0  # The default prior's standard deviation.
LOG_SQUARE = (-1.27, np.pi**2 / 2)  # The mean and the variance of a squared normal's log.


def chain(p: Values) -> Chain:
    """The hidden part of v, in units of what a period's own shock leaves unknown of the next."""
    rho = p.get("leverage", 0.0)
    own = pt.sqrt(1 - rho * rho) if "leverage" in p else 1.0
    return Chain(p.persistence, p.sigma * own, rho / own, 1 / own / pt.sqrt(1 - p.persistence**2))


def _decaying(inputs: Tensor, phi: Tensor, before: Tensor) -> Tensor:
    """w_t = phi w_(t-1) + the input."""
    return scan(lambda now, w: ([found := phi * w[0] + now[0]], [found]), [inputs], [before])[0][0]


def _summed(p: Values) -> Tensor:
    return _decaying(p.inputs, p.phi, 0.0)


def accumulated(phi: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """v - level, (paths, time), from all that is added to it in each period."""
    return evaluate(_summed, inputs=inputs, phi=phi)


def log_variances(
    p: Values, first: np.ndarray, z: np.ndarray, u: np.ndarray, added: np.ndarray
) -> np.ndarray:
    """v, (paths, time), from shocks z, normal draws u and the regressors' terms.

    `first` is the first period's v - level, before its regressors. That period's u is not read.
    """
    rho = p.get("leverage", np.zeros(1))[:, None]
    moves = p.sigma[:, None] * (rho * z[:, :-1] + np.sqrt(1 - rho * rho) * u[:, 1:])
    return p.level[:, None] + accumulated(p.persistence, np.c_[first, moves] + added)


def resting(p: Values) -> Tensor:
    """What regressors at their training means add to v in the long run."""
    return p.variance_x_centre @ p.variance_x / (1 - p.persistence) if "variance_x" in p else 0.0


def known_part(p: Values) -> Tensor:
    """What the regressors have added to each period's v."""
    if "variance_x" not in p:
        return pt.zeros_like(p.y)
    return _decaying(p.variance_x @ p.variance_x_rows, p.persistence, resting(p))


def _without_noise(p: Values) -> str | None:
    if p.sigma:
        return None
    return "With sigma at 0 the persistence and the leverage are not identified. Compare by BIC."


class LogVariance:
    """Declares the parameters of v on one training sample."""

    def __init__(self, leverage: bool, mean: MeanEquation, sample: Sample, train: int) -> None:
        self.leverage, self.scale = leverage, mean.scale
        self.names = design.regressor_names(sample, "variance_x")
        self.rows = design.regressor_rows(sample, "variance_x")[:, mean.mean.lags :]
        self.logs = logs = np.log(mean.errors**2 + 1e-4 * mean.scale**2)
        self.centre = np.asarray(logs.mean() - LOG_SQUARE[0])
        self.data = {"log_centre": self.centre, "count": np.asarray(float(mean.n))}
        if self.names:
            own = self.rows[:, : train - mean.mean.lags]
            self.data |= {"variance_x_rows": self.rows, "variance_x_centre": own.mean(axis=1)}
            self.data["variance_x_size"] = np.where(own.std(axis=1) > 0, own.std(axis=1), 1.0)

    def clustering(self) -> float:
        """The log squares' mean autocorrelation at lags 2 to 20, in its standard errors."""
        x, lags = self.logs - self.logs.mean(), range(2, 21)
        return float(sum(x[k:] @ x[:-k] for k in lags) / (x @ x) * np.sqrt(len(x) / len(lags)))

    def _level(self) -> Parameter:
        """Its unit is its own standard error, which grows with the persistence."""

        def frame(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
            room = 1 - p.persistence
            noise = p.sigma**2 / (room * (p.count * room + 1 + p.persistence))
            precision = 1 / (noise + LOG_SQUARE[1] / 2 / p.count) + 1 / LEVEL_DOUBT**2
            return p.log_centre - resting(p), 25 / pt.sqrt(precision)

        text = "level + the regressors' long-run term"
        return Parameter(
            "level",
            Affine(frame=frame),
            normal(np.log(self.scale**2), LEVEL_DOUBT),
            guess=self.centre,
            stage=2,
            relative=Relative(lambda p: (-resting(p), 1.0), text) if self.names else None,
        )

    def parameters(self) -> list[Parameter]:
        """level, persistence, sigma, and any leverage and coefficients of regressors."""

        def within(name: str, least: float, most: float, prior: Prior) -> Parameter:
            text = f"{name} lies between {least:g} and {most:g}."
            return Parameter(name, Affine(least, most, closed=not least), prior, permitted=text)

        persistence = within("persistence", -MOST_PERSISTENCE, MOST_PERSISTENCE, normal(0.8, 0.4))
        listed = [
            self._level(),
            persistence.changed(unidentified=_without_noise),
            within("sigma", 0.0, MOST_SIGMA, Prior("HalfNormal", sigma=0.5)),
        ]
        if self.leverage:
            listed.append(within("leverage", -MOST_LEVERAGE, MOST_LEVERAGE, normal(0.0, 0.5)))
        if self.names:
            region = scaled(lambda p: pt.sqrt(1.02 - p.persistence) / p.variance_x_size)
            prior = normal(0.0, 1 / self.data["variance_x_size"])
            dims = {"variance_regressor": self.names}
            listed.append(Parameter("variance_x", region, prior, dims, stage=1))
        return listed

    def added(self, p: Values, rows: np.ndarray) -> np.ndarray:
        """What rows of the regressors add to each period: (paths, time)."""
        if not self.names:
            return np.zeros((len(p.level), rows.shape[1]))
        return p.variance_x.T @ rows
