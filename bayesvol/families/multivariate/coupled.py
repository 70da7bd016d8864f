"""Several series whose variances form one linear system: CC-MGJR and its kin."""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt
from scipy import special, stats

from bayesvol.aliases import Numbers, Tensor
from bayesvol.families.margins.ahead import Ahead
from bayesvol.families.multivariate.problem import MultivariateProblem
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parts.correlation import correlated
from bayesvol.parts.effects import ratios
from bayesvol.parts.variance.gjr import GJR
from bayesvol.parts.variance.spillover import Spillover, matrices
from bayesvol.stats import moments

SEED = 0.002  # Each spillover's starting share.


def _next(model: Spillover, p: Values) -> Tensor:
    """The next variances, less the intercept, from the last shocks and variances, newest first."""
    return sum(
        model.step(model.one_lag(p, i), p.past[i, 0], p.past[i, 1])
        for i in range(max(model.p, model.q))
    )


def _shock_terms(model: Spillover, lag: int, p: Values) -> Tensor:
    return model.step(model.one_lag(p, lag, *(k for k in model.names if k in p)), p.e, p.e)


def _resumed(level: np.ndarray, carried: np.ndarray) -> np.ndarray:
    """The last shocks and variances. What skipped periods owe is added to the intercepts."""
    if carried.shape[1] > 2:
        level[..., : len(carried)] += np.moveaxis(carried[: level.shape[-1], 2], 0, -1)
    return carried[:, :2]


class Coupled(MultivariateProblem):
    """What spillover models and BEKK share. `system` gives E H_t = level + sum M_l E H_(t-l)."""

    coupled = True

    def system(self, p: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At one draw: the level, the matrices M_l, and where the variances lie in H."""
        raise NotImplementedError

    def effects(self, p: Values) -> tuple[np.ndarray, np.ndarray]:
        """At one draw, (receiver, sender): the effects of a squared shock and of a variance."""
        raise NotImplementedError

    def higher_moments(self, p: Values) -> dict[str, float]:
        """At one draw, numbers that are below 1 where the fourth and sixth moments exist."""
        return {}

    def persistence(self, theta: np.ndarray) -> float:
        """The spectral radius of the sum of the system's matrices."""
        return float(moments.radius(self.system(self.layout.unpack(theta))[1].sum(axis=0)))

    def doubts(self, theta: np.ndarray) -> list[str]:
        found = super().doubts(theta)
        if self.model.constraints == "stationary" and self.persistence(theta) > 1 - 1e-6:
            found.append(
                "On a bound of the permitted region: the system's persistence is 1. Standard "
                "errors do not have their usual meaning there. Try constraints='positive'."
            )
        return found


class SpilloverProblem(Coupled):
    def variance_model(self) -> Spillover:
        model, own = self.model, self.model.variance
        names = ("alpha", *["gamma"] * isinstance(own, GJR), *["beta"] * bool(own.q))
        full = (
            "alpha",
            *["gamma"] * model.cross_asymmetry,
            *["beta"] * (model.spillovers == "full"),
        )
        return Spillover(own.p, own.q, breaks=own.breaks, m=self.m, names=names, full=full)

    @property
    def spill(self) -> Spillover:
        assert isinstance(self.variance.model, Spillover)
        return self.variance.model

    def guesses(self) -> list[dict[str, Numbers]]:
        own = np.eye(self.m)
        seed = SEED / self.m * (1 - own) * ratios(self.mean.scale**2)
        listed = super().guesses()
        for values in listed:
            for name in self.spill.names:
                value = 0.99 * values[name] + np.zeros(self.m)
                values[name] = matrices(value, self.m) + seed if name in self.spill.full else value
        return listed

    def margins(self, p: Values) -> Values:
        e = self.mean.residuals(p, remainder := self.mean.remainder(p))
        h = self.spill.filter(
            self.variance.typical(p), e, self.model.start, self.variance.offset(p)
        )
        depth = range(1, max(self.spill.p, self.spill.q) + 1)
        last = pt.stack([pt.stack([e[:, -i], h[:, -i]]) for i in depth])
        if "seen" in p:
            last = pt.concatenate([last, self.spill.owed(p, h)[:, None]], axis=1)
        return Values(residuals=e, variance=h, last=last, filled=self.mean.filled(p, remainder, h))

    def _intercepts(
        self, p: Values, rows: Mapping[str, np.ndarray], shape: tuple[int, ...]
    ) -> np.ndarray:
        known = sum(np.tensordot(p[name], terms, (0, 0)) for name, terms in rows.items())
        return p.omega[..., None] + np.zeros(shape) + known

    def recur(
        self, p: Values, z: np.ndarray, rows: Mapping[str, np.ndarray], carried: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        level = self._intercepts(p, rows, z.shape)
        shape, given = (max(self.spill.p, self.spill.q), 2, *z.shape[:2]), self.model.start
        if fresh := carried is None:
            first = abs(level[..., 0]) if isinstance(given, str) else np.full(z.shape[:2], given)
            carried = np.array([np.sqrt(first), first])
        else:
            carried = _resumed(level, carried)
        past, own = np.broadcast_to(carried, shape).copy(), {k: p[k] for k in self.spill.names}
        e, h = np.empty(z.shape), np.empty(z.shape)
        with np.errstate(invalid="ignore"):
            for t in range(z.shape[-1]):
                h[..., t] = level[..., t] + evaluate(_next, self.spill, past=past, **own)
                if fresh and t == 0:
                    h[..., t] = first
                e[..., t] = np.sqrt(h[..., t]) * z[..., t]
                past[1:], past[0] = past[:-1], (e[..., t], h[..., t])
        return e, h

    def shock_terms(self, p: Values, lag: int, e: np.ndarray) -> np.ndarray:
        """What shocks (series, n) add through one lag, whose matrices are those in `p`."""
        return evaluate(_shock_terms, self.spill, lag, e=e, **p)

    def after(self, p: Values, e: np.ndarray, h: np.ndarray, t: int, z: np.ndarray) -> np.ndarray:
        """The variances after period t, from the sample before it and shocks z from it on.

        Regressors and shifts stay as they were in period t.
        """
        rows = np.arange(t - 1, t - 1 - max(self.spill.p, self.spill.q), -1).clip(0)
        shocks = np.where(np.isnan(e), np.sqrt(h), e)  # A skipped shock has its expected square.
        past = np.array([shocks[:, rows], h[:, rows]]).transpose(2, 0, 1)[..., None]
        past = past + np.zeros(z.shape[1])
        past[1:], past[0] = past[:-1].copy(), h[:, t, None]
        past[0, 0] = np.sqrt(past[0, 1]) * z[..., 0]
        known = self.variance.sample_terms().items()
        terms = {k: v[:, [t - len(self.index)] * (z.shape[-1] - 1)] for k, v in known}
        return self.recur(p, z[..., 1:], terms, past)[1]

    def expected_variances(self, ahead: Ahead) -> np.ndarray:
        """A shock is as likely to be a fall as a rise, and the step is linear in its square."""
        p, shape = ahead.p, (self.m, len(ahead.draws), ahead.steps)
        h, own = self._intercepts(p, ahead.terms[1], shape), {k: p[k] for k in self.spill.names}
        pasts = np.array([_resumed(h, ahead.carried)] * 2)
        for t in range(ahead.steps):
            h[..., t] += sum(evaluate(_next, self.spill, past=past, **own) for past in pasts) / 2
            pasts[:, 1:] = pasts[:, :-1].copy()
            pasts[:, 0] = [(side * np.sqrt(h[..., t]), h[..., t]) for side in (1, -1)]
        return h

    def system(self, p: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.intercept(p), np.array(self.spill.slopes(p)), np.arange(self.m)

    def effects(self, p: Values) -> tuple[np.ndarray, np.ndarray]:
        shocks = {name: p[name] for name in ("alpha", "gamma") if name in p}
        short = np.sum(self.spill.slopes(shocks), axis=0)
        return short, sum(self.spill.slopes(p)) - short

    def higher_moments(self, p: Values) -> dict[str, float]:
        """Proposition 2 of Hoti, Chan and McAleer (2002).

        Directions of z come from a Sobol sequence. Two points for its squared length match that
        length's first three moments, which is all that a third Kronecker power needs.
        """
        m = self.m
        w = special.ndtri(stats.qmc.Sobol(m, rng=np.random.default_rng(0)).random(1024)).T
        w = np.hstack([w, -w]) / np.linalg.norm(np.hstack([w, -w]), axis=0)
        z = correlated(p.get("rho", np.empty(0))[:, None], w[:, None])[:, 0].T
        squares = z * z / (z * z).mean(axis=0)
        depth = max(self.spill.p, self.spill.q)
        a, c, b = (
            np.pad(
                value := matrices(p.get(name, np.zeros((0, m))), m),
                [(0, depth - len(value)), (0, 0), (0, 0)],
            )
            for name in ("alpha", "gamma", "beta")
        )
        shocks = (a + c * (z < 0)[:, None, None]) * squares[:, None, None]
        found = {}
        for k, name in ((2, "fourth"), (3, "sixth")):
            if self.law.lacks_moment(p, 2 * k):
                found[name] = np.inf
                continue
            raw = np.cumprod(1 + 2 * np.arange(k) / m) * self.law.mixing_moments(p, k)
            sd = np.sqrt(raw[1] - 1)
            skew = (raw[2] - 3 * raw[1] + 2) / sd**3 if k == 3 else 0.0
            points = skew / 2 + np.array([-1, 1]) * np.sqrt(1 + skew**2 / 4)
            weights = np.repeat(abs(points[::-1]) / np.ptp(points), len(z)) / len(z)
            blocks = np.concatenate([b + (1 + sd * point) * shocks for point in points])
            found[name] = moments.kronecker_radius(moments.companion(blocks), weights, k)
        return found
