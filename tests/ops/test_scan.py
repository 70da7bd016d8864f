"""The scan Op against pytensor.scan and finite differences."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from bayesvol import BayesvolError
from bayesvol.ops.scan import fused, scan
from bayesvol.ops.tape import Program

PYTHON = "FAST_COMPILE"


def garch(c, x, s):
    return [s[0]], [c[0] + c[1] * x[0] ** 2 + c[2] * s[0] + 0.1 * x[1] * (x[0] < 0)]


def egarch(c, x, s):
    z = x[0] * pt.exp(-s[0] / 2)
    return [s[0], z], [c[0] * x[1] + c[1] * (abs(z) - 0.8) + c[2] * s[0]]


def two_states(c, x, s):
    e = x[0] - c[0] * pt.sqrt(s[0]) - c[1] * s[1]
    return [e * x[1]], [0.1 + c[1] * e * e + c[2] * s[0], e]


@pytest.mark.parametrize("lanes", [(), (3,)])
@pytest.mark.parametrize(("step", "states"), [(garch, 1), (egarch, 1), (two_states, 2)])
def test_values_and_pullbacks(step, states, lanes):
    rng = np.random.default_rng(1)
    point = {
        "x": rng.normal(size=(2, *lanes, 9)),
        "s": rng.uniform(0.5, 1, (states, *lanes)),
        "c": rng.uniform(0.1, 0.5, (3, *lanes)),
    }
    inputs = {name: pt.tensor(shape=value.shape) for name, value in point.items()}
    x, s, c = ([v[i] for i in range(v.type.shape[0])] for v in inputs.values())
    emitted, final = scan(lambda items, state: step(c, items, state), x, s)

    def flat(*args):
        emitted, following = step(c, args[:2], args[2:])
        return [*following, *(1.0 * value for value in emitted)]

    traces = pytensor.scan(flat, [v.T for v in x], s + [None] * len(emitted), return_updates=False)
    ours = emitted + final
    theirs = [t.T for t in traces[states:]] + [t[-1] for t in traces[:states]]
    cotangents = [rng.normal(size=(*lanes, 9)[: v.ndim]) for v in ours]

    def with_gradients(results):
        total = sum((v * w).sum() for v, w in zip(results, cotangents, strict=True))
        return [total, *pytensor.grad(total, list(inputs.values())), *results]

    program = Program(inputs, with_gradients(ours))
    found = program(point)
    for results in (ours, theirs):  # Ours runs through `perform` here.
        function = pytensor.function(list(inputs.values()), with_gradients(results), mode=PYTHON)
        for a, b in zip(found, function(*point.values()), strict=True):
            np.testing.assert_allclose(a, b, rtol=1e-10, atol=1e-12)
    for name, gradient in zip(point, found[1:], strict=False):
        move = 1e-6 * rng.normal(size=gradient.shape)
        up, down = (program(point | {name: point[name] + m})[0] for m in (move, -move))
        assert (up - down) / 2 == pytest.approx((gradient * move).sum(), rel=1e-6)


@pytest.mark.slow
def test_perform_and_the_numba_back_end_agree():
    rng = np.random.default_rng(2)
    x, y, c = pt.matrix(), pt.matrix(), pt.scalar()
    emitted, final = scan(lambda *args: two_states([c, 0.2, c], *args), [x, y], [1.0, c])
    total = (emitted[0] ** 2).sum() + (final[0] * final[1]).sum()
    outputs = [*emitted, *final, *pytensor.grad(total, [x, y, c])]
    python, numba = (pytensor.function([x, y, c], outputs, mode=m) for m in (PYTHON, "NUMBA"))
    for lanes, periods in [(3, 9), (1, 1), (5, 40)]:
        point = (rng.normal(size=(periods, lanes)).T, rng.normal(size=(lanes, periods)), 0.3)
        for a, b in zip(python(*point), numba(*point), strict=True):
            np.testing.assert_allclose(a, b, rtol=1e-10, atol=1e-12)


def test_no_periods_leave_the_state_as_it_was():
    x, first = pt.vector(), pt.scalar()
    emitted, final = scan(lambda items, state: (state, [items[0] * state[0]]), [x], [first])
    outputs = [emitted[0], final[0], pytensor.grad(final[0], first)]
    path, last, slope = Program({"x": x, "first": first}, outputs)({"x": [], "first": 3.0})
    assert (path.shape, last, slope) == ((0,), 3.0, 1.0)


@pytest.mark.parametrize("mode", ["tape", PYTHON, "NUMBA"])
def test_sequences_of_unequal_shapes_are_refused(mode):
    x, y = pt.matrix(), pt.matrix()
    product = fused(pt.mul, x, y)
    if mode == "tape":
        program = Program({"x": x, "y": y}, [product])

        def run(x, y):
            return program({"x": x, "y": y})
    else:
        run = pytensor.function([x, y], product, mode=mode)
    for shape in [(2, 4), (3, 2)]:
        with pytest.raises(BayesvolError, match="lengths"):
            run(np.ones((2, 3)), np.ones(shape))


@pytest.mark.parametrize(
    ("step", "sequences", "initial", "message"),
    [
        (lambda x, s: ([x[0].cumsum()], []), [pt.matrix()], [], "elementwise"),
        (lambda x, s: ([pt.erfinv(x[0])], []), [pt.vector()], [], "cannot use"),
        (lambda x, s: (x, []), [pt.vector(), pt.matrix()], [], "one shape"),
        (lambda x, s: (x, []), [], [], "at least one sequence"),
        (lambda x, s: (x, []), [pt.scalar()], [], "at least one sequence"),
        (lambda x, s: (x, []), [pt.vector()], [0.0], "state"),
        (lambda x, s: (s, x), [pt.vector()], [pt.vector()], "axes"),
    ],
)
def test_a_malformed_scan_is_refused(step, sequences, initial, message):
    with pytest.raises(BayesvolError, match=message):
        scan(step, sequences, initial)


def test_work_that_needs_no_state_leaves_the_recursion():
    x, a = pt.dvector(), pt.dscalar()
    (found,), _ = scan(
        lambda i, s: (s, [pt.exp(a * pt.log(i[0])) + pt.log(i[0]) * pt.sqrt(s[0])]), [x], [1.0]
    )
    assert "exp(" not in found.owner.op.source
    values = np.random.default_rng(1).uniform(1, 2, 9)

    def total(a):
        states = [1.0]
        for value in values[:-1]:
            states.append(value**a + np.log(value) * np.sqrt(states[-1]))
        return sum(states)

    results = Program({"x": x, "a": a}, [found.sum(), pytensor.grad(found.sum(), a)])
    expected = [total(0.7), total(0.7 + 1e-20j).imag / 1e-20]
    np.testing.assert_allclose(results({"x": values, "a": 0.7}), expected)
