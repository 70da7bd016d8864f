"""The hidden Markov passes against the sum over every path."""

import itertools

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from bayesvol.ops import markov
from bayesvol.ops.tape import Program, evaluate

EDGES = np.array([[0, 0, 1, 1, 1, 2, 2], [0, 1, 0, 1, 2, 0, 2]])


@pytest.fixture(params=[1, 5], ids=["fixed", "varying"])
def point(request):
    rng = np.random.default_rng(1)
    return {
        "weights": rng.random((7, request.param)),
        "density": rng.normal(size=(3, 5)),
        "start": np.array([0.3, 0.7, 0.0]),
    }


def chances(weights, density, start):
    matrix = np.zeros((3, 3, 5))
    matrix[*EDGES] = weights
    paths, t = np.array(list(itertools.product(range(3), repeat=5))), np.arange(5)
    moves = matrix[paths[:, :-1], paths[:, 1:], t[1:]].prod(axis=1)
    return paths, start[paths[:, 0]] * moves * np.exp(density[paths, t].sum(axis=1))


def passes(p):
    given = (EDGES, p.weights, p.density, p.start)
    loglik, ahead, ratio = markov.forward(*given)
    return {
        "loglik": loglik.sum(),
        "smoothed": markov.smoother(*given[:2], ahead, ratio, pt.ones_like(loglik))[1],
        "best": markov.viterbi(*given),
        "drawn": markov.retrace(*given[:2], ahead * ratio, p.uniform),
    }


def test_every_pass_matches_enumeration(point):
    paths, weights = chances(**point)
    found = evaluate(passes, uniform=np.random.default_rng(1).random((40_000, 5)), **point)
    assert found.loglik == pytest.approx(np.log(weights.sum()))
    smoothed = [weights @ (paths == state) / weights.sum() for state in range(3)]
    np.testing.assert_allclose(found.smoothed, smoothed, atol=1e-14)
    np.testing.assert_array_equal(found.best, paths[weights.argmax()])
    counts = np.bincount((found.drawn @ 3 ** np.arange(4, -1, -1)).astype(int), minlength=243)
    np.testing.assert_allclose(counts / 40_000, weights / weights.sum(), atol=0.008)


def test_the_pullback_for_a_random_cotangent(point):
    rng, inputs = np.random.default_rng(2), {k: pt.tensor(shape=v.shape) for k, v in point.items()}
    total = markov.forward(EDGES, *inputs.values())[0] @ rng.normal(size=5)
    results = [total, *pytensor.grad(total, list(inputs.values()))]
    program = Program(inputs, results)
    performed = pytensor.function(list(inputs.values()), results, mode="FAST_COMPILE")(
        *point.values()
    )
    for name, gradient, other in zip(point, program(point)[1:], performed[1:], strict=True):
        move = 1e-6 * rng.normal(size=gradient.shape)
        up, down = (program(point | {name: point[name] + m})[0] for m in (move, -move))
        assert (up - down) / 2 == pytest.approx((gradient * move).sum(), rel=1e-6)
        np.testing.assert_allclose(gradient, other)


def test_a_million_observations_with_a_50_sigma_outlier():
    y = np.random.default_rng(1).normal(size=1_000_000)
    y[1000] = 50
    density = np.tile(-y * y / 2, (3, 1))
    weights = np.array([0.9, 0.1, 0.2, 0.5, 0.3, 0.4, 0.6])[:, None]
    found = evaluate(
        passes, weights=weights, density=density, start=np.eye(3)[0], uniform=y[None] * 0
    )
    assert found.loglik == pytest.approx(density[0].sum())
    np.testing.assert_allclose(found.smoothed.sum(axis=0), 1)
