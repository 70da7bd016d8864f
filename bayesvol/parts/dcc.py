"""The recursions of dynamic correlations, entry by entry.

Entries of Q, and the products that move them, have time last. Methods that take no sequence are
plain arithmetic, so they serve tensors and arrays alike.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Literal

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.ops.scan import scan
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.pinned import fixed_key, reserved
from bayesvol.parameters.priors import normal
from bayesvol.parameters.regions import Affine
from bayesvol.parts.variance.carrying import sample_mean

type Moving = Literal["dcc", "adcc", "cdcc"]

LAST = 10  # The stage of parameters whose region depends on the standardised residuals.
PERMITTED = (
    "dcc_alpha, dcc_beta and dcc_gamma must be 0 or more, with dcc_alpha + dcc_beta + d dcc_gamma "
    "below 1, where d is the largest eigenvalue of inv(R) N. Lower one of them."
)


def implied_falls(rho: Tensor, xp: ModuleType = pt) -> Tensor:
    """E min(x, 0) min(y, 0), for an elliptical pair with unit variances and this correlation."""
    sine = xp.sqrt(1 - rho * rho + 1e-300)
    return (rho * (np.pi - 2 * xp.arctan(sine / (1 + rho))) + sine) / (2 * np.pi)


def sample_falls(falls: Tensor, weights: Tensor) -> Tensor:
    """The matrix N: the training sample's mean of n n', from n, (series, time)."""
    return falls * weights @ falls.T


@dataclass(frozen=True)
class Rule:
    """Q_t = (1 - a - b) R - g N + a x x' + g n n' + b Q_(t-1), from Q_1 = R, with n = min(x, 0).

    In "dcc" (Engle 2002) x is the standardised shock, and g is 0. "adcc" frees g (Cappiello, Engle
    and Sheppard 2006). In "cdcc" x is that shock times the root of Q's diagonal (Aielli 2013).

    Attributes
    ----------
    sampled
        N is the training sample's mean of n n'. Otherwise it is the mean that R implies.
    """

    kind: Moving
    sampled: bool = True

    @property
    def asymmetric(self) -> bool:
        return self.kind == "adcc"

    def parameters(self, bound: Callable[[Values], Tensor]) -> list[Parameter]:
        """`bound` gives the largest eigenvalue of inv(R) N."""
        names = ["dcc_alpha", *["dcc_gamma"] * self.asymmetric, "dcc_beta"]

        def share(name: str) -> Affine:
            """Of what the earlier parameters, and any later fixed ones, leave."""

            def frame(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
                def cost(each: str) -> Tensor:
                    return bound(p) if each == "dcc_gamma" else 1.0

                at = names.index(name)
                used = [cost(k) * p[k] for k in names[:at]]
                used += [
                    cost(k) * reserved(p, k, None) for k in names[at + 1 :] if fixed_key(k) in p
                ]
                return 0.0, (1 - sum(used)) / cost(name)

            return Affine(0.0, 1.0, True, frame=frame)

        priors = {
            "dcc_alpha": (normal(0.03, 0.1), 0.02),
            "dcc_gamma": (normal(0.0, 0.05), 0.002),
            "dcc_beta": (normal(0.9, 0.25), 0.93),
        }
        listed = [Parameter(k, share(k), priors[k][0], guess=priors[k][1]) for k in names]
        if self.asymmetric:
            return [each.changed(stage=LAST, permitted=PERMITTED) for each in listed]
        return listed

    def weights(self, p: Values) -> list[Tensor]:
        """Of the products of each of `sides`."""
        return [p.dcc_alpha, p.dcc_gamma] if self.asymmetric else [p.dcc_alpha]

    def sides(self, x: Tensor) -> list[Tensor]:
        """x, and if the rule is asymmetric its falls."""
        return [x, x * (x < 0)] if self.asymmetric else [x]

    def scaled(self, z: Tensor, sd: Tensor) -> Tensor:
        """x, given the roots of Q's diagonal."""
        return z * sd if self.kind == "cdcc" else z

    def level(self, p: Values, target: Tensor, falls: Tensor) -> Tensor:
        """The intercept, from entries of R and of N."""
        level = (1 - p.dcc_alpha - p.dcc_beta) * target
        return level - p.dcc_gamma * falls if self.asymmetric else level

    def step(self, p: Values, level: Tensor, products: Sequence[Tensor], q: Tensor) -> Tensor:
        """The next entries."""
        news = (w * each for w, each in zip(self.weights(p), products, strict=True))
        return sum(news, level) + p.dcc_beta * q

    def news(self, p: Values, z: Tensor) -> Tensor:
        """x, from standardised shocks (series, time)."""
        if self.kind != "cdcc":
            return z
        squares = z * z + 1 - p.seen if "seen" in p else z * z
        level = self.level(p, 1.0, 0.0)

        def step(items: list[Tensor], q: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
            return q, [self.step(p, level, [items[0] * q[0]], q[0])]

        return self.scaled(z, pt.sqrt(scan(step, [squares], [1.0])[0][0]))

    def path(
        self, p: Values, target: Tensor, products: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The entries in each period, those after the last, and their intercepts."""
        falls = 0.0
        if self.asymmetric:
            falls = sample_mean(p, products[1]) if self.sampled else implied_falls(target)
        level = self.level(p, target, falls)

        def step(items: list[Tensor], q: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
            """At a skipped period x is 0. Q stands for x x', and N for n n'."""
            if "seen" in p:
                items = [x + items[-1] * v for x, v in zip(items[:-1], (q[0], falls), strict=False)]
            return q, [self.step(p, level, items, q[0])]

        gaps = [1 - p.seen + pt.zeros_like(products[0])] if "seen" in p else []
        (q,), (last,) = scan(step, [*products, *gaps], [target])
        return q, last, level

    def between(self, p: Values, first: Tensor, second: Tensor, rho: Tensor) -> Tensor:
        """The correlations of some pairs, from each side's x, (pairs, time), and their targets."""

        def entries(a: Tensor, b: Tensor, target: Tensor) -> Tensor:
            both = zip(self.sides(a), self.sides(b), strict=True)
            return self.path(p, target, [u * v for u, v in both])[0]

        own = [entries(x, x, pt.ones_like(rho)) for x in (first, second)]
        return entries(first, second, rho) / pt.sqrt(own[0] * own[1])

    def at(
        self, p: Values, target: np.ndarray, x: np.ndarray, t: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The whole of Q in period t, and its intercept, without the periods between.

        The recursion is linear, so Q is one step on weighted sums of all the earlier terms.
        """
        sides, gaps = self.sides(x), 1 - p.get("seen", np.ones(t))[:t]
        falls = np.zeros(())
        if self.asymmetric:
            falls = sample_falls(sides[1], p.weights) if self.sampled else implied_falls(target, np)
        level = self.level(p, target, falls)
        fading = np.cumprod(np.r_[1.0, (p.dcc_beta + p.dcc_alpha * gaps)[::-1]])[::-1]
        sums = [each[:, :t] * fading[1:] @ each[:, :t].T for each in sides]
        if self.asymmetric:
            sums[1] += falls * (gaps @ fading[1:])
        return self.step(p, level * fading[1:].sum(), sums, 0.0) + fading[0] * target, level
