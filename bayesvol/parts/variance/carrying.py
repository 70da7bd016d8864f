"""How a variance model carries its state from one period to the next.

By default there is one entry for each lag. Entry i is what past periods have so far contributed to
the state i periods ahead, so the first is the coming period's state, before regressors and shifts.
A model that needs another state overrides these methods. In them, `p` may also hold the period's
own value of a sequence, under one of the keys below.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from bayesvol.aliases import Tensor
from bayesvol.ops.scan import fused
from bayesvol.ops.tape import Values

KNOWN = ":known"  # What regressors and shifts contribute.
MEASURE = ":measure"  # The log of a realised measure.
SURPRISE = ":surprise"  # The standard normal error of a simulated one.

type Carried = list[Tensor]


def sample_mean(p: Values, terms: Tensor) -> Tensor:
    """The mean over the training sample, which `p.weights` marks."""
    return terms @ p.weights


def accrued(p: Values, terms: Sequence[Tensor]) -> Carried:
    """The default state, after a past in which each lag's step was always its term."""
    return [sum(terms[i:], start=p.omega if i == 0 else 0.0) for i in range(len(terms))]


class Carrying(ABC):
    """The part of `Variance` that carries the state. Only built-in models override it."""

    @abstractmethod
    def each_lag(self, p: Values) -> list[Values]: ...

    @abstractmethod
    def slope(self, p: Values) -> Tensor: ...

    @abstractmethod
    def presample(self, p: Values, e: Tensor, v: Tensor) -> Tensor: ...

    def _with_implied(self, p: Values) -> Values:
        """The parameters, with any of omega, alpha and beta that follow from the others."""
        return p

    def _step_constant(self, lag: Values) -> Tensor:
        """E step, less `slope` times v."""
        return 0.0

    def _mean_step(self, lag: Values, v: Tensor) -> Tensor:
        """E step."""
        return self.slope(lag) * v + self._step_constant(lag)

    def _whole_intercept(self, p: Values, omega: Tensor) -> Tensor:
        """The long-run state times 1 - persistence, at this omega."""
        return omega + sum(self._step_constant(lag) for lag in self.each_lag(p))

    def _carried_at(self, p: Values, v: Tensor) -> Carried:
        """After a past spent at state v with average shocks."""
        return accrued(p, [self._mean_step(lag, v) for lag in self.each_lag(p)])

    def _carried_first(self, p: Values, e: Tensor, v: Tensor) -> Carried:
        """Before a sample of residuals e, whose past was at state v."""
        terms = [fused(lambda e, lag=lag: self.presample(lag, e, v), e) for lag in self.each_lag(p)]
        return accrued(p, [sample_mean(p, term) for term in terms])

    def _carried_to(self, p: Values, carried: Carried, v: Tensor) -> Carried:
        """Changed so that the coming state is v."""
        return [v - p.get(KNOWN, 0.0), *carried[1:]]

    def _state_now(self, p: Values, carried: Carried) -> Tensor:
        """The coming period's state."""
        return carried[0] + p[KNOWN] if KNOWN in p else carried[0]

    def _slow_now(self, p: Values, carried: Carried) -> Tensor | None:
        """The coming period's long-run component of the variance, if there is one."""
        return None

    def _carry_on(self, p: Values, carried: Carried, steps: Sequence[Tensor]) -> Carried:
        """After a period, given each lag's step in it."""
        ahead = [a + step for a, step in zip([*carried[1:], 0.0], steps, strict=True)]
        return [p.omega + ahead[0], *ahead[1:]]
