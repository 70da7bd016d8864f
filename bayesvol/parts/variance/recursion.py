"""Run a variance model over time: on residuals for the likelihood, or on draws for a simulation.

The carried state has one entry per lag. Entry i is what past periods have so far contributed to
the state i periods ahead, so the first is the coming period's state, before regressors and shifts.
"""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Concatenate

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Constraints, Data, Start, Tensor
from bayesvol.errors import BayesvolError
from bayesvol.ops.scan import fused, scan
from bayesvol.ops.tape import Values
from bayesvol.parts.fingerprints import is_ours
from bayesvol.parts.variance.base import Variance

# From one period's input, its variance and any further state: its shock and the next state.
type Shock = Callable[Concatenate[Tensor, Tensor, list[Tensor], ...], tuple[Tensor, list[Tensor]]]

# Starting values to try: the shares of the variance that the shock and variance terms carry.
STARTS = ((0.09, 0.89), (0.15, 0.6), (0.03, 0.96), (0.3, 0.1))


def check_start(start: Data, constraints: Constraints) -> Start:
    """Check a model's `start=`."""
    if isinstance(start, Real) and not isinstance(start, bool) and 0 < float(start) < np.inf:
        return float(start)
    if not (isinstance(start, str) and start in ("sample", "unconditional")):
        raise BayesvolError(
            f"start={start!r} is not known. Choose 'sample', 'unconditional', or a positive "
            "number, which is the first variance."
        )
    if start == "unconditional" and constraints != "stationary":
        raise BayesvolError(
            "start='unconditional' needs a long-run variance, which only "
            "constraints='stationary' ensures. Use that, or start='sample'."
        )
    return "sample" if start == "sample" else "unconditional"


def sample_mean(p: Values, terms: Tensor) -> Tensor:
    """The mean over the training sample, which `p.weights` marks."""
    return terms @ p.weights


def _carried(p: Values, terms: Sequence[Tensor]) -> list[Tensor]:
    return [sum(terms[i:], start=p.omega if i == 0 else 0.0) for i in range(len(terms))]


def steady(model: Variance, p: Values, v: Tensor) -> list[Tensor]:
    """The carried state after a past spent at state v with average shocks."""
    return _carried(p, [model.slope(lag) * v for lag in model.each_lag(p)])


def begin(
    model: Variance, p: Values, e: Tensor, start: Start, offset: Tensor | None = None
) -> list[Tensor]:
    """The carried state before the first period. A numeric start is read from `p.start`."""
    if start == "unconditional":
        level = p.omega + p.get("typical_offset", 0.0)
        return steady(model, p, level / (1 - model.persistence(p)))
    v = model.state(p, sample_mean(p, e * e) if start == "sample" else p.start)
    terms = [fused(lambda e, lag=lag: model.presample(lag, e, v), e) for lag in model.each_lag(p)]
    carried = _carried(p, [sample_mean(p, term) for term in terms])
    if start != "sample":
        carried[0] = v - (0.0 if offset is None else offset[..., 0])
    return carried


def _expected_step(model: Variance, lag: Values, v: Tensor) -> Tensor:
    """A user's step need not be linear in v, so it is averaged over one deviation each way."""
    if is_ours(type(model)):
        return model.slope(lag) * v
    sd = pt.sqrt(model.variance(lag, v))
    return (model.step(lag, sd, v) + model.step(lag, -sd, v)) / 2


def run(
    model: Variance,
    p: Values,
    inputs: Tensor,
    carried: Sequence[Tensor],
    offset: Tensor | None = None,
    shock: Shock | None = None,
    average: bool = False,
    seen: Tensor | None = None,
) -> tuple[Tensor, Tensor, list[Tensor]]:
    """Return the shocks and variances, (*lanes, time), and the carried state after them.

    The inputs are the shocks themselves unless `shock` turns them into shocks. Entries of
    `carried` beyond the model's own are that function's state. With `average` each step is its
    own expectation, so the state is its expected value. So is a step where `seen` is 0, and
    `shock` then gets that flag as its last argument.
    """
    each_lag = model.each_lag(p)

    def term(lag: Values, e: Tensor, v: Tensor, flags: list[Tensor]) -> Tensor:
        if average:
            return model.slope(lag) * v
        if not flags:
            return model.step(lag, e, v)
        # The unused step gets a shock that is not 0, where a power's slope may not exist.
        taken = model.step(lag, e + (1 - flags[0]) * pt.sqrt(abs(model.variance(p, v))), v)
        return pt.switch(flags[0], taken, _expected_step(model, lag, v))

    def step(items: list[Tensor], state: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
        own, other = state[: len(each_lag)], state[len(each_lag) :]
        v = own[0] if offset is None else own[0] + items[1]
        e, flags = items[0], [] if seen is None else items[-1:]
        if shock:
            e, other = shock(e, model.variance(p, v), other, *flags)
        ahead = [
            a + term(lag, e, v, flags) for a, lag in zip([*own[1:], 0.0], each_lag, strict=True)
        ]
        return [v, e][: 1 + bool(shock)], [p.omega + ahead[0], *ahead[1:], *other]

    sequences = [inputs] if offset is None else [inputs, offset]
    sequences += [] if seen is None else [seen + pt.zeros_like(inputs)]
    emitted, final = scan(step, sequences, carried)
    plain = type(model).variance is Variance.variance
    h = emitted[0] if plain else fused(lambda v: model.variance(p, v), emitted[0])
    return (emitted[1] if shock else inputs), h, final


def from_draws(z: Tensor, h: Tensor, state: list[Tensor]) -> tuple[Tensor, list[Tensor]]:
    """The `Shock` of a simulation, whose inputs are standardised draws."""
    return pt.sqrt(h) * z, state
