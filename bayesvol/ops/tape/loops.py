"""The sources of the tape's kernels.

A strided kernel's table is a length, the operands' addresses, and their strides in elements. The
first operand is the one written to.
"""

from functools import cache

from bayesvol.ops.expressions import FORMULAS

# Operations that meet long arrays get extra loops for unit and zero strides, which vectorise.
VECTORISED = {"Add", "Sub", "Mul", "TrueDiv", "Neg", "Sqr", "Identity", "Log", "Exp", "Sqrt"}

# Table: the number of calls, then a kernel's address and its table's address for each.
RUN = """def kernel(table):
    for i in range(table[0]):
        call(table[2 * i + 1], table[2 * i + 2])
"""

# One outer axis of a strided call. Table: length, kernel, its table, the address of the operands'
# addresses, their number, and their strides in bytes.
REPEAT = """def kernel(table):
    operands = integers(table[3])
    for _ in range(table[0]):
        call(table[1], table[2])
        for j in range(table[4]):
            operands[j] += table[5 + j]
    for j in range(table[4]):
        operands[j] -= table[0] * table[5 + j]
"""

# A tape's run for each row of an input. Table: the rows, the runner, the calls, the input's buffer,
# its size, the rows' address and the number of outputs. Then each one's buffer, size and target.
EACH_ROW = """def kernel(table):
    for row in range(table[0]):
        for i in range(table[4]):
            floats(table[3])[i] = floats(table[5])[row * table[4] + i]
        call(table[1], table[2])
        for at in range(7, 7 + 3 * table[6], 3):
            for i in range(table[at + 1]):
                floats(table[at + 2])[row * table[at + 1] + i] = floats(table[at])[i]
"""

# Table: the addresses of the target, the source and the positions, then how many positions.
_INDEXED = """def kernel(table):
    target, source, at = floats(table[0]), floats(table[1]), integers(table[2])
    for i in range(table[3]):
        {}
"""
GATHER = _INDEXED.format("target[i] = source[at[i]]")
SCATTER = _INDEXED.format("target[at[i]] = source[i]")
SCATTER_ADD = _INDEXED.format("target[at[i]] += source[i]")


def _strided(formula: str, operands: int, patterns: list[str], accumulates: bool) -> str:
    """A kernel with a loop for each pattern of strides ("0" or "1" each) and a general one."""
    lines = ["n = table[0]"]
    for j in range(operands):
        lines += [f"p{j} = floats(table[{1 + j}])", f"s{j} = table[{1 + operands + j}]"]
    for pattern in [*patterns, "s" * operands]:
        index = {"0": "0", "1": "i"}
        cells = [f"p{j}[{index.get(kind, f'i * s{j}')}]" for j, kind in enumerate(pattern)]
        hoisted = [j for j, kind in enumerate(pattern) if kind == "0"]
        values = [f"c{j}" if j in hoisted else cell for j, cell in enumerate(cells)]
        loop = [
            *(f"c{j} = {cells[j]}" for j in hoisted),
            "for i in range(n):",
            f"    {values[0]} = {formula.format(*values[not accumulates :])}",
            *(["p0[0] = c0"] if 0 in hoisted else []),
        ]
        if "s" in pattern:
            lines += loop
        else:
            tests = " & ".join(f"(s{j} == {kind})" for j, kind in enumerate(pattern))
            lines += [f"if (n > 3) & {tests}:", *("    " + line for line in [*loop, "return"])]
    return "def kernel(table):\n    " + "\n    ".join(lines)


@cache
def elementwise(name: str, inputs: int) -> str:
    """The kernel for `target = name(*inputs)`."""
    patterns = {1: ["11"], 2: ["111", "110", "101"]}[inputs] if name in VECTORISED else []
    return _strided(FORMULAS[name], inputs + 1, patterns + ["10"] * (name == "Identity"), False)


@cache
def accumulate(name: str) -> str:
    """The kernel for `target = name(target, source)`, which reduces where the target repeats."""
    return _strided(FORMULAS[name], 2, ["01", "11"] if name == "Add" else [], True)


MULTIPLY_ADD = _strided("{0} + {1} * {2}", 3, ["011", "110", "101"], True)
