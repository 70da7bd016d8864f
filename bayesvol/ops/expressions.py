"""Print elementwise PyTensor graphs as lines of scalar Python for numba."""

from collections.abc import Mapping, Sequence

import numpy as np
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import Elemwise

from bayesvol.aliases import Numbers
from bayesvol.errors import BayesvolError

# Every value is a float, truth values too. Keys are the class names of PyTensor's scalar Ops.
FORMULAS = {
    "Add": "{0} + {1}",
    "Mul": "{0} * {1}",
    "Sub": "{0} - {1}",
    "TrueDiv": "{0} / {1}",
    "Neg": "-{0}",
    "Sqr": "{0} * {0}",
    "Reciprocal": "1.0 / {0}",
    "Pow": "{0} ** {1}",
    "Abs": "abs({0})",
    "Identity": "{0}",
    "Second": "{1}",
    "Sqrt": "math.sqrt({0})",
    "Log": "log({0})",
    "Exp": "exp({0})",
    "Log1p": "math.log1p({0})",
    "Expm1": "math.expm1({0})",
    "Sigmoid": "1.0 / (1.0 + exp(-{0}))",
    "Softplus": "max({0}, 0.0) + math.log1p(exp(-abs({0})))",
    "GammaLn": "math.lgamma({0})",
    "Psi": "digamma({0})",
    "Erf": "math.erf({0})",
    "Erfc": "math.erfc({0})",
    "Erfcx": "erfcx({0})",
    "I0e": "scaled_bessel(0.0, {0})",
    "I1e": "scaled_bessel(1.0, {0})",
    "Log1mexp": "math.log(-math.expm1({0})) if {0} > -0.7 else math.log1p(-exp({0}))",
    "Tanh": "math.tanh({0})",
    "Sinh": "math.sinh({0})",
    "Cosh": "math.cosh({0})",
    "Sin": "math.sin({0})",
    "Cos": "math.cos({0})",
    "ArcTan": "math.atan({0})",
    "Sign": "1.0 if {0} > 0.0 else (-1.0 if {0} < 0.0 else {0})",
    "Maximum": "{1} if ({1} > {0}) | ({1} != {1}) else {0}",
    "Minimum": "{1} if ({1} < {0}) | ({1} != {1}) else {0}",
    "Clip": "{1} if {0} < {1} else ({2} if {0} > {2} else {0})",
    "Switch": "{1} if {0} != 0.0 else {2}",
    "LT": "1.0 * ({0} < {1})",
    "LE": "1.0 * ({0} <= {1})",
    "GT": "1.0 * ({0} > {1})",
    "GE": "1.0 * ({0} >= {1})",
    "EQ": "1.0 * ({0} == {1})",
    "NEQ": "1.0 * ({0} != {1})",
    "AND": "{0} * {1}",
    "OR": "max({0}, {1})",
    "Invert": "1.0 - {0}",
    "IsNan": "1.0 * math.isnan({0})",
    "IsInf": "1.0 * math.isinf({0})",
}
VARIADIC = {"Add", "Mul", "Maximum", "Minimum", "AND", "OR"}


def scalar_name(node: Apply) -> str:
    """The key of a node's scalar Op in `FORMULAS`. Widening casts change nothing among floats."""
    op = node.op.scalar_op
    name = type(op).__name__
    if name == "Cast":
        return "Identity" if op.o_type.dtype.startswith("float") else "Cast"
    if name in ("AND", "OR", "Invert") and node.outputs[0].dtype != "bool":
        return "Bitwise"  # The formulas hold for truth values only.
    return name


def _literal(value: Numbers) -> str:
    return (
        "(" + repr(float(np.asarray(value))).replace("inf", "np.inf").replace("nan", "np.nan") + ")"
    )


def _formula(name: str, args: list[str]) -> str:
    """Print one operation, dropping the zeros that absent lags and cotangents leave behind."""
    zero = _literal(0)
    if (name == "Mul" and zero in args) or (name in ("TrueDiv", "Neg") and args[0] == zero):
        return zero
    if name == "Add":
        args = [arg for arg in args if arg != zero] or [zero]
    if name not in VARIADIC:
        return FORMULAS[name].format(*args)
    text = args[0]
    for arg in args[1:]:
        text = "(" + FORMULAS[name].format(text, arg) + ")"
    return text


def assignments(
    known: Mapping[Variable, str], outputs: Sequence[Variable], carried: Sequence[Variable] = ()
) -> tuple[list[str], list[str]]:
    """Return the lines that compute `outputs` from the named variables, and the outputs' names.

    A named variable also stands for any other that is computed as it was. Each sum takes the terms
    that depend on `carried` last, so that a recursion waits on as few operations as it can.
    """
    names, late = dict(known), {known[variable] for variable in carried}
    lines: dict[str, str] = {}
    stored: dict[str, str] = {}
    terms: dict[str, list[str]] = {}

    def name_of(variable: Variable) -> str:
        return _literal(variable.data) if isinstance(variable, Constant) else names[variable]

    # The sources of a stored value are printed too, to find its twins. LLVM drops unused lines.
    roots = [variable for variable in known if variable.owner is None]
    for node in [*toposort(known, blockers=roots), *toposort(outputs, blockers=known)]:
        name = scalar_name(node) if isinstance(node.op, Elemwise) else str(node.op)
        if name not in FORMULAS:
            raise BayesvolError(
                f"A step cannot use {node.op}. Write it with elementwise arithmetic, comparisons, "
                "switch, abs, sqrt, exp, log, pow or the usual special functions."
            )
        args = [name_of(variable) for variable in node.inputs]
        if name == "Add" and late.intersection(args):
            spread = [term for arg in args for term in terms.get(arg, [arg])]
            args = sorted(spread, key=late.__contains__)
        text, output = _formula(name, args), node.outputs[0]
        if output in known:
            stored.setdefault(text, known[output])
        elif text in args or text in stored:
            names[output] = stored.get(text, text)
        else:
            names[output] = own = lines.setdefault(text, f"v{len(lines)}")
            if late.intersection(args):
                late.add(own)
                terms[own] = args if name == "Add" else [own]
    return [f"{name} = {text}" for text, name in lines.items()], [name_of(v) for v in outputs]
