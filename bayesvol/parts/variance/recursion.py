"""Run a variance model over time: on residuals for the likelihood, or on draws for a simulation."""

# ruff: noqa: SLF001 - A variance model's hooks are hidden from users, not from this folder.

from collections.abc import Callable, Mapping, Sequence
from functools import singledispatch
from numbers import Real
from typing import Concatenate, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Constraints, Data, Start, Tensor
from bayesvol.errors import BayesvolError
from bayesvol.ops.scan import fused, scan
from bayesvol.ops.tape import Values
from bayesvol.parts.fingerprints import is_ours
from bayesvol.parts.variance.base import Variance
from bayesvol.parts.variance.carrying import KNOWN, Carried, sample_mean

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


class Run(NamedTuple):
    """Shocks, variances and any long-run component, (*lanes, time), and the state after them."""

    e: Tensor
    h: Tensor
    carried: Carried
    slow: Tensor | None = None


def steady(model: Variance, p: Values, v: Tensor) -> Carried:
    """The carried state after a past spent at state v with average shocks."""
    return model._carried_at(model._with_implied(p), v)


def typical(model: Variance, p: Values, offset: Tensor | None) -> Carried:
    """`steady` at the long-run state, or at the intercept where there is none."""
    p = model._with_implied(p)
    level = model._whole_intercept(p, p.omega + (0.0 if offset is None else offset[..., 0]))
    room = 1 - model.persistence(p)
    return model._carried_at(p, level / pt.switch(room > 1e-3, room, 1.0))


def starting(
    model: Variance, p: Values, carried: Carried, v: Tensor, offset: Tensor | None
) -> Carried:
    """The carried state, changed so that the first period's state is v."""
    known = {} if offset is None else {KNOWN: offset[..., 0]}
    return model._carried_to(Values(model._with_implied(p) | known), carried, v)


def begin(
    model: Variance, p: Values, e: Tensor, start: Start, offset: Tensor | None = None
) -> Carried:
    """The carried state before the first period. A numeric start is read from `p.start`."""
    p = model._with_implied(p)
    if start == "unconditional":
        level = model._whole_intercept(p, p.omega + p.get("typical_offset", 0.0))
        return model._carried_at(p, level / (1 - model.persistence(p)))
    v = model.state(p, sample_mean(p, e * e) if start == "sample" else p.start)
    carried = model._carried_first(p, e, v)
    return carried if start == "sample" else starting(model, p, carried, v, offset)


def _expected_step(model: Variance, lag: Values, v: Tensor) -> Tensor:
    """A user's step need not be linear in v, so it is averaged over one deviation each way."""
    if is_ours(type(model)):
        return model._mean_step(lag, v)
    sd = pt.sqrt(model.variance(lag, v))
    return (model.step(lag, sd, v) + model.step(lag, -sd, v)) / 2


@singledispatch
def run(
    model: Variance,
    p: Values,
    inputs: Tensor,
    carried: Sequence[Tensor],
    offset: Tensor | None = None,
    shock: Shock | None = None,
    average: bool = False,
    seen: Tensor | None = None,
    sides: Mapping[str, Tensor] | None = None,
) -> Run:
    """Step through the periods.

    The inputs are the shocks themselves unless `shock` turns them into shocks. Entries of
    `carried` beyond the model's own are that function's state. With `average` each step is its
    own expectation, so the state is its expected value. So is a step where `seen` is 0, and
    `shock` then gets that flag as its last argument. `sides` are further sequences, whose value
    in each period the model finds in `p`.
    """
    p = model._with_implied(p)
    each_lag, count = model.each_lag(p), len(model._carried_at(p, pt.zeros(())))
    named = ({} if offset is None else {KNOWN: offset}) | dict(sides or {})

    def term(lag: Values, e: Tensor, v: Tensor, flags: list[Tensor]) -> Tensor:
        if average:
            return model._mean_step(lag, v)
        if not flags:
            return model.step(lag, e, v)
        # The unused step gets a shock that is not 0, where a power's slope may not exist.
        taken = model.step(lag, e + (1 - flags[0]) * pt.sqrt(abs(model.variance(p, v))), v)
        return pt.switch(flags[0], taken, _expected_step(model, lag, v))

    def step(items: list[Tensor], state: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
        own, other, given = state[:count], state[count:], dict(zip(named, items[1:], strict=False))
        v, slow = model._state_now(now := Values(p | given), own), model._slow_now(now, own)
        e, flags = items[0], [] if seen is None else items[-1:]
        if shock:
            e, other = shock(e, model.variance(p, v), other, *flags)
        steps = [term(Values(lag | given), e, v, flags) for lag in each_lag]
        shown = [v, e][: 1 + bool(shock)] + ([] if slow is None else [slow])
        return shown, [*model._carry_on(now, own, steps), *other]

    sequences = [inputs, *named.values()]
    sequences += [] if seen is None else [seen + pt.zeros_like(inputs)]
    (v, *rest), final = scan(step, sequences, carried)
    plain = type(model).variance is Variance.variance
    h = v if plain else fused(lambda v: model.variance(p, v), v)
    return Run(rest.pop(0) if shock else inputs, h, final, *rest)


def from_draws(z: Tensor, h: Tensor, state: list[Tensor]) -> tuple[Tensor, list[Tensor]]:
    """The `Shock` of a simulation, whose inputs are standardised draws."""
    return pt.sqrt(h) * z, state
