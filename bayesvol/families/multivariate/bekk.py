"""BEKK bound to data. Covariances are packed, which makes its recursion linear."""

from collections.abc import Callable, Mapping

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.data.inputs import Sample
from bayesvol.families.margins.ahead import Ahead
from bayesvol.families.multivariate.coupled import Coupled
from bayesvol.families.multivariate.description import JointModel
from bayesvol.limits import check_size
from bayesvol.ops.matrices import gapped_recurrence, mahalanobis, recurrence
from bayesvol.ops.scan import scan
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parameters.matrix_regions import capped
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import normal
from bayesvol.parameters.regions import Affine
from bayesvol.parts.correlation import correlated, normalised, packed_positions, products
from bayesvol.parts.effects import ratios, square
from bayesvol.parts.variance.base import as_memory
from bayesvol.parts.variance.carrying import sample_mean
from bayesvol.parts.variance.spillover import applied
from bayesvol.problem.draws import per_path

SHARES = ((0.05, 0.92), (0.15, 0.6))


def _operator(a: Tensor, m: int, diagonal: bool) -> Tensor:
    """H -> A H A' on packed matrices: a matrix, or for a diagonal A its diagonal."""
    if diagonal:
        return products(a, m)
    k, n = np.tril_indices(m)
    i, j, distinct = k[:, None], n[:, None], (k != n).reshape(-1, *[1] * (a.ndim - 2))
    return a[i, k] * a[j, n] + distinct * a[i, n] * a[j, k]


def _square_operator(a: Tensor, m: int, diagonal: bool) -> Tensor:
    found = _operator(a, m, diagonal)
    return found[:, None] * np.eye(m * (m + 1) // 2) if diagonal else found


def _level(omega: Tensor, m: int) -> Tensor:
    """C C', packed."""
    root = omega[packed_positions(m)] * np.tri(m).reshape(m, m, *[1] * (omega.ndim - 1))
    return products(root, m).sum(axis=1)


def _next(m: int, p: Values) -> Tensor:
    return p.level + products(applied(p.alpha, p.e), m) + applied(p.memory, p.h)


class BEKKProblem(Coupled):
    carries = ()

    def __init__(self, model: JointModel, sample: Sample, train: int | None = None) -> None:
        check_size("series in a full BEKK", sample.y.shape[1] * (not model.diagonal))
        super().__init__(model, sample, train)
        self.diagonal = model.diagonal

    def declare(self) -> list[Parameter]:
        m, scale = self.m, self.mean.scale
        rows, columns = np.tril_indices(m)
        labels = [f"{self.names[i]}, {self.names[j]}" for i, j in zip(rows, columns, strict=True)]
        lower = np.where(rows == columns, 0.0, -np.inf)

        def frame(p: Values, _: list[Tensor]) -> tuple[Tensor, Tensor]:
            """The data fix each C C' / (1 - a^2 - b^2) far better than its parts."""
            own = p.alpha**2 + p.beta**2
            room = 1 - (own if self.diagonal else (own * np.eye(m)).sum(axis=0))
            return 0.0, (p.scale * pt.sqrt(pt.sqrt(room * room + 1e-4)))[rows]

        region, prior = Affine(lower, frame=frame), normal(0.0, 0.7 * scale[rows])
        omega = Parameter("omega", region, prior, {"entry": labels}, stage=1)
        matrices = [self._matrix("alpha", 0.25, 0.25), as_memory(self._matrix("beta", 0.9, 0.25))]
        return [*self.mean.parameters(False), omega, *matrices, *self.law.parameters()]

    def by_lag(self, theta: np.ndarray) -> Values:
        return Values(beta=self.layout.unpack(theta).beta[None])

    def _matrix(self, name: str, centre: float, width: float) -> Parameter:
        m, own, stationary = self.m, np.eye(self.m), self.model.constraints == "stationary"
        if self.diagonal:  # Stationary if each a^2 + b^2 < 1.

            def room(p: Values, _: list[Tensor]) -> tuple[Tensor, Tensor]:
                return 0.0, pt.sqrt(1 - p.alpha**2) if stationary and name == "beta" else 1.0

            most = 1.0 if stationary else np.inf
            region = Affine(np.r_[0.0, np.full(m - 1, -most)], most, frame=room)
            return Parameter(name, region, normal(centre, width), self.lanes)

        def frame(p: Values) -> tuple[Tensor, Tensor, Callable[[Tensor], Tensor]]:
            base = pt.zeros((m * (m + 1) // 2,) * 2)
            base = _operator(p.alpha, m, False) if name == "beta" else base
            return 0.0, base, lambda step: _operator(step, m, False)

        lower = np.full((m, m), -np.inf)
        lower[0, 0] = 0.0
        inner = Affine(lower, frame=lambda p, _: (0.0, ratios(p.scale)))
        prior = normal(centre * own, width * own + 0.1 * (1 - own) * ratios(self.mean.scale))
        whole = capped(inner, frame, 2) if stationary else inner
        return Parameter(name, whole, prior, square(self.lanes))

    def guesses(self) -> list[dict[str, Numbers]]:
        errors, own = self.mean.errors, 1.0 if self.diagonal else np.eye(self.m)
        root = np.linalg.cholesky(errors @ errors.T / errors.shape[1])[np.tril_indices(self.m)]
        return [
            {
                "omega": np.sqrt(1 - a - b) * root,
                "alpha": np.sqrt(a) * own,
                "beta": np.sqrt(b) * own,
            }
            for a, b in SHARES
        ]

    def graph(self, p: Values) -> Values:
        m, e = self.m, self.mean.residuals(p, remainder := self.mean.remainder(p))
        level, memory = _level(p.omega, m), _operator(p.beta, m, self.diagonal)
        both = memory + _operator(p.alpha, m, self.diagonal)
        before = applied(both[..., None], sample_mean(p, products(e, m))[:, None])
        u = level[:, None] + pt.concatenate(
            [before, products(applied(p.alpha[..., None], e), m)], 1
        )
        if "seen" in p:
            h = self._through_gaps(u, memory, both, p.seen)
        elif self.diagonal:
            (h,), _ = scan(lambda x, s: ([v := x[0] + memory * s[0]], [v]), [u], [0.0])
        else:
            h = recurrence(u, memory[None])
        log_det, distance = mahalanobis(h[:, :-1], e)
        variance, correlation = normalised(h[:, :-1], m)
        loglik = self.law.joint_log_density(p, distance, m) - log_det / 2
        found = Values(loglik=loglik, residuals=e, variance=variance, correlation=correlation)
        filled = self.mean.filled(p, remainder, variance)
        return Values(found, covariance=h[:, :-1], last=h[:, -1], filled=filled)

    def _through_gaps(self, u: Tensor, memory: Tensor, both: Tensor, seen: Tensor) -> Tensor:
        """The covariances, where a skipped period's H stands for its e e'."""
        seen = pt.concatenate([seen, np.ones(1)])
        if not self.diagonal:
            return gapped_recurrence(u, memory[None], both[None], seen)
        slopes = memory[:, None] * seen + both[:, None] * (1 - seen)
        return scan(lambda x, s: ([h := x[0] + s[0]], [x[1] * h]), [u, slopes], [0.0])[0][0]

    def _paths(
        self, p: Values, w: np.ndarray, start: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Standardised shocks, variances and correlations from uncorrelated draws."""
        m, level = self.m, _level(p.omega, self.m)
        own = {"level": level, "alpha": p.alpha, "memory": _operator(p.beta, m, self.diagonal)}
        if start is not None:
            h = start
        else:  # C C' can be singular, so a burn-in starts with its diagonal doubled.
            h = level.copy()
            h[packed_positions(m).diagonal()] *= 2
        z, variance = np.empty(w.shape), np.empty(w.shape)
        rho = np.empty((m * (m - 1) // 2, *w.shape[1:]))
        for t in range(w.shape[-1]):
            variance[..., t], rho[..., t] = normalised(h, m)
            z[..., t : t + 1] = correlated(rho[..., t], w[..., t : t + 1])
            e = z[..., t] * np.sqrt(variance[..., t])
            h = evaluate(_next, m, e=e, h=h, **own)
        return z, variance, rho

    def standardised(
        self, p: Values, paths: int, steps: int, rng: np.random.Generator
    ) -> np.ndarray:
        return self.spherical(p, paths, steps, rng)

    def recur(
        self, p: Values, z: np.ndarray, rows: Mapping[str, np.ndarray], carried: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        z, variance, _ = self._paths(p, z, carried)
        return z * np.sqrt(variance), variance

    def correlated_ahead(self, ahead: Ahead, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        p, state = self.for_paths(ahead.draws, w.shape[1]), per_path(ahead.carried, w.shape[1])
        return w, self._paths(p, w, state)[2]

    def expected_shocks(self, ahead: Ahead) -> np.ndarray:
        p, found = ahead.p, [ahead.carried]
        level = _level(p.omega, self.m)
        both = _operator(p.alpha, self.m, self.diagonal) + _operator(p.beta, self.m, self.diagonal)
        for _ in range(ahead.steps - 1):
            found.append(
                level + (both * found[-1] if self.diagonal else (both * found[-1]).sum(axis=1))
            )
        return np.array(found)[:, packed_positions(self.m)].transpose(3, 0, 1, 2)

    def on_shocks(self, p: Values) -> np.ndarray:
        """At one draw, the matrix through which the packed e e' enters."""
        return _square_operator(p.alpha, self.m, self.diagonal)

    def system(self, p: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        both: Tensor = sum(
            _square_operator(p[name], self.m, self.diagonal) for name in ("alpha", "beta")
        )
        return _level(p.omega, self.m), both[None], packed_positions(self.m).diagonal()

    def effects(self, p: Values) -> tuple[np.ndarray, np.ndarray]:
        return (
            (np.diag(p.alpha**2), np.diag(p.beta**2)) if self.diagonal else (p.alpha**2, p.beta**2)
        )
