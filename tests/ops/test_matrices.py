"""The matrix Ops against NumPy, and their pullbacks against finite differences."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from bayesvol.ops import matrices
from bayesvol.ops.tape import Program

RNG = np.random.default_rng(1)
ROOTS = RNG.normal(size=(70, 3, 5))
COVARIANCES = ROOTS @ ROOTS.mT


def recurrence(u, b):
    x = u.copy()
    for t in range(u.shape[1]):
        x[:, t] += sum(b[k] @ x[:, t - 1 - k] for k in range(min(t, len(b))))
    return [x]


def mahalanobis(packed, e):
    distance = np.vecdot(e.T, np.matvec(np.linalg.inv(COVARIANCES), e.T))
    return [np.linalg.slogdet(COVARIANCES)[1], distance]


CASES = {
    "recurrence": (recurrence, RNG.normal(size=(3, 20)), 0.3 * RNG.normal(size=(2, 3, 3))),
    "inverse": (lambda a: [np.linalg.inv(a), np.linalg.slogdet(a)[1]], COVARIANCES[0] + np.tri(3)),
    "perron_root": (
        lambda a: [abs(np.linalg.eigvals(a)).max()],
        RNG.random((4, 4)) * np.tri(4, k=1),
    ),
    "mahalanobis": (mahalanobis, COVARIANCES[:, *np.tril_indices(3)].T, RNG.normal(size=(3, 70))),
}


@pytest.mark.parametrize("name", CASES)
def test_values_and_pullbacks(name):
    reference, *arrays = CASES[name]
    rng, point = np.random.default_rng(2), dict(zip("ab", arrays, strict=False))
    inputs = {key: pt.tensor(shape=value.shape) for key, value in point.items()}
    outputs = getattr(matrices, name)(*inputs.values())
    outputs, expected = outputs if isinstance(outputs, list) else [outputs], reference(*arrays)
    total = sum(
        (o * rng.normal(size=np.shape(e))).sum() for o, e in zip(outputs, expected, strict=True)
    )
    results = [total, *pytensor.grad(total, list(inputs.values())), *outputs]
    program = Program(inputs, results)
    found = program(point)
    for a, b in zip(found[-len(outputs) :], expected, strict=True):
        np.testing.assert_allclose(a, b)
    for key, gradient in zip(point, found[1:], strict=False):
        move = 1e-6 * rng.normal(size=gradient.shape)
        up, down = (program(point | {key: point[key] + m})[0] for m in (move, -move))
        assert (up - down) / 2 == pytest.approx((gradient * move).sum(), rel=1e-5)
    mode = "NUMBA" if name == "recurrence" else "FAST_COMPILE"
    for a, b in zip(
        pytensor.function(list(inputs.values()), results, mode=mode)(*arrays), found, strict=True
    ):
        np.testing.assert_allclose(a, b, atol=1e-10)


def test_the_spectral_radius_of_a_rotation():
    a = pt.matrix()
    found = Program({"a": a}, [matrices.spectral_radius(a)])({"a": np.array([[0.3, -2], [0.4, 0]])})
    assert found[0] == pytest.approx(np.sqrt(0.8))
