"""The tape against PyTensor's own evaluation, and the elementary functions against NumPy's."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import special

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


@pytest.mark.parametrize(
    ("ours", "theirs", "x"),
    [
        (pt.log, np.log, [*np.geomspace(1e-320, 1e308, 999), 1, 1 + 1e-12, 0, -1, np.inf, np.nan]),
        (pt.exp, np.exp, [*np.linspace(-700, 700, 999), 0, -800, 800, np.inf, -np.inf, np.nan]),
        (pt.psi, special.digamma, np.geomspace(1e-3, 1e6, 999)),
    ],
)
def test_elementary_functions(ours, theirs, x):
    symbol = pt.vector()
    with np.errstate(all="ignore"):
        found = Program({"x": symbol}, [ours(symbol)])({"x": np.array(x)})[0]
        np.testing.assert_allclose(found, theirs(x), rtol=1e-12 if ours is pt.psi else 2e-15)
