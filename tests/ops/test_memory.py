"""The long recursion, by plain sums and by transforms, against a matrix solve."""

import numpy as np
import pytest
from pytensor.gradient import grad
from scipy import linalg

from bayesvol.ops.memory import remember
from bayesvol.ops.tape import Values, evaluate


def everything(p):
    h, later = remember(p.c, p.a, p.b, p.w, p.owed)
    slopes = grad((h * p.g).sum(), [p.a, p.w, p.owed])
    return Values(zip(("h", "later", "a", "w", "owed"), (h, later, *slopes), strict=True))


@pytest.mark.parametrize("feedback", [0.0, 1.0])
@pytest.mark.parametrize(("steps", "lags"), [(1, 1), (7, 30), (501, 261), (150, 900), (1024, 511)])
def test_values_and_gradients(steps, lags, feedback):
    rng = np.random.default_rng(0)
    c, a, b, g = rng.random((4, 2, steps))
    (w, owed), b = rng.random((2, 2, lags)) / lags, feedback * b
    found = evaluate(everything, c=c, a=a, b=b, w=w, owed=owed, g=g)
    matrix = linalg.toeplitz(np.r_[0, w[1], np.zeros(steps - 1)], np.zeros(steps))
    past, system = np.r_[owed[1], np.zeros(steps)], np.eye(steps) - matrix[:steps] * b[1]
    h = np.linalg.solve(system, c[1] + past[:steps] + matrix[:steps] @ a[1])
    x, on_h = a[1] + b[1] * h, np.r_[np.linalg.solve(system.T, g[1]), np.zeros(lags)]
    wanted = {"h": h, "later": (past + matrix @ x)[steps:], "a": on_h @ matrix, "owed": on_h[:lags]}
    wanted["w"] = [x @ on_h[i + 1 : i + 1 + steps] for i in range(lags)]
    for name, values in wanted.items():
        np.testing.assert_allclose(found[name][1], values, atol=1e-11, err_msg=name)
