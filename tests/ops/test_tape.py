"""The tape against PyTensor's own evaluation, and the elementary functions against NumPy's."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import special

from bayesvol.ops.scan import scan
from bayesvol.ops.tape import Program

PYTHON = pytensor.compile.mode.Mode(linker="py", optimizer=None)
GRAPHS = {
    "elementwise": lambda a, v: pt.switch(a > 0, pt.log(1 + a * a), pt.exp(a) / v) - abs(a) ** v,
    "reductions": lambda a, v: a.sum(axis=0) * v + a.max(axis=1).sum() + a.mean(),
    "products": lambda a, v: (a @ v) @ (a @ a.T) + (a[:, None, :] @ a[:, :, None])[:, 0, 0],
    "slices": lambda a, v: a[::-1, 1:].T.ravel() * v[-1],
    "updates": lambda a, v: a[0].set(v)[:, 1].inc(v[0]) * a,
    "gathers": lambda a, v: a[[0, 1, 0], [1, 0, 1]] * v[[0, 0, 1]],
    "joins": lambda a, v: pt.concatenate([a, v[None]]) * pt.stack([v[0], a[0, 0]]).sum(),
    "scatters": lambda a, v: v[[0, 0, 1]].inc(a[0, 0]) * a[[1, 0]].set(v),
    "inverses": lambda a, v: pt.linalg.inv(a.T @ a + pt.diag(v)),
    "through python": lambda a, v: pt.cumsum(a, axis=1) * pt.erfinv(v / 3),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_values_and_gradients_at_many_shapes(name):
    inputs = {"a": pt.matrix(), "v": pt.vector()}
    result = GRAPHS[name](*inputs.values())
    outputs = [result, *pytensor.grad((result**2).sum(), list(inputs.values()))]
    program = Program(inputs, outputs)
    reference = pytensor.function(list(inputs.values()), outputs, mode=PYTHON)
    rng = np.random.default_rng(1)
    for rows, columns in [(2, 2), (2, 2), *rng.integers(2, 40, (6, 2))]:
        point = {"a": rng.normal(size=(rows, columns)), "v": rng.uniform(1, 2, columns)}
        for found, expected in zip(program(point), reference(*point.values()), strict=True):
            np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


MOVES = [
    lambda a, b: a + b,
    lambda a, b: a * pt.tanh(b),
    lambda a, b: a / (1 + b * b),
    lambda a, b: a.T - b[::-1],
    lambda a, b: a - b.mean(axis=0),
    lambda a, b: pt.tanh(a @ b),
    lambda a, b: a[1:].inc(b[:-1]),
    lambda a, b: a[:, 0].set(b[-1]),
    lambda a, b: a[[0, 0]].inc(b[[1, 0]]),
    lambda a, b: pt.concatenate([a[:, 1:], b[:, :1]], axis=1),
    lambda a, b: a.T.reshape((-1,))[::-1].reshape(b.shape),
]


@pytest.mark.parametrize("seed", range(8))
def test_random_graphs_whose_values_share_buffers(seed):
    rng = np.random.default_rng(seed)
    inputs = {"a": pt.matrix(), "b": pt.matrix()}
    pool = list(inputs.values())
    for move in rng.permutation(len(MOVES)):
        pool.append(MOVES[move](pool[-1], pool[rng.integers(len(pool))]))
    outputs = [pool[-1], pool[5], *pytensor.grad((pool[-1] ** 2).sum(), pool[:2])]
    program, reference = Program(inputs, outputs), pytensor.function(pool[:2], outputs, mode=PYTHON)
    for n in (2, 5, 17, 5):
        point = {name: rng.normal(size=(n, n)) for name in inputs}
        for found, expected in zip(program(point), reference(*point.values()), strict=True):
            np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


def test_every_formula_at_ordinary_and_edge_values():
    unary = "neg sqr reciprocal abs sqrt log exp log1p expm1 sigmoid softplus erf erfc tanh sinh"
    unary += " cosh sin cos arctan sign isnan isinf"
    binary = "add mul sub true_div pow maximum minimum lt le gt ge eq neq"

    def everything(x, y):
        logic = [(x > 0) & (y > 0), (x > 0) | (y > 0), ~(x > 0), pt.switch(x > y, x, y)]
        return [
            *(getattr(pt, name)(x) for name in unary.split()),
            *(getattr(pt, name)(x, y) for name in binary.split()),
            *logic,
            pt.clip(x, -1.0, y),
            pt.gammaln(abs(x)),
        ]

    values = [-np.inf, -30, -1, -0.3, 0, 1e-9, 1, 2.5, 30, np.inf, np.nan]
    point = dict(zip("xy", (grid.ravel() for grid in np.meshgrid(values, values)), strict=True))
    x, y = pt.vector("x"), pt.vector("y")
    found = Program({"x": x, "y": y}, scan(lambda xs, _: (everything(*xs), []), [x, y])[0])(point)
    with np.errstate(all="ignore"):
        expected = pytensor.function([x, y], everything(x, y), mode=PYTHON)(**point)
    for a, b, graph in zip(found, expected, everything(x, y), strict=True):
        np.testing.assert_allclose(a, b.astype(float), rtol=1e-13, err_msg=str(graph))


@pytest.mark.parametrize(
    ("graph", "x", "expected"),
    [
        (pt.max, [1, np.nan, 2], np.nan),
        (pt.min, [1, np.nan, 2], np.nan),
        (lambda x: x.astype("int64") & 6, [3, 5], [2, 4]),
        (lambda x: x.astype("int64") | 6, [3, 8], [7, 14]),
        (lambda x: ~x.astype("int64"), [3, 0], [-4, -1]),
        (lambda x: x[[0, 0]].inc(1.0, ignore_duplicates=True), [3, 5], [4, 5]),
    ],
)
def test_corners_of_numpy_semantics(graph, x, expected):
    symbol = pt.vector()
    np.testing.assert_array_equal(Program({"x": symbol}, [graph(symbol)])({"x": x})[0], expected)


def test_a_failure_in_python_never_returns_the_previous_answer():
    a = pt.matrix()
    program = Program({"a": a}, [pt.linalg.inv(a + np.eye(2))])
    np.testing.assert_allclose(program({"a": np.eye(2)})[0], np.eye(2) / 2)
    assert np.isnan(program({"a": -np.eye(2)})[0]).all()


@pytest.mark.parametrize(
    ("ours", "theirs", "x"),
    [
        (pt.log, np.log, [*np.geomspace(1e-320, 1e308, 999), 1, 1 + 1e-12, 0, -1, np.inf, np.nan]),
        (pt.exp, np.exp, [*np.linspace(-700, 700, 999), 0, -800, 800, np.inf, -np.inf, np.nan]),
        (pt.psi, special.digamma, [*np.geomspace(1e-3, 1e6, 999), 1e-300, 1e300, np.inf, np.nan]),
    ],
)
def test_elementary_functions(ours, theirs, x):
    symbol = pt.vector()
    with np.errstate(all="ignore"):
        found = Program({"x": symbol}, [ours(symbol)])({"x": np.array(x)})[0]
        np.testing.assert_allclose(found, theirs(x), rtol=1e-12 if ours is pt.psi else 2e-15)
