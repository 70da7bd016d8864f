"""Which parameters each one's prior and region depend on, for a PyMC graph with no false edge."""

from collections.abc import Collection

import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from bayesvol.ops.tape import Values
from bayesvol.problem import graphs
from bayesvol.problem.base import Problem


def parents(problem: Problem, supplied: Collection[str]) -> dict[str, set[str]]:
    """For each parameter that is not supplied: the supplied and earlier ones that it must be given.

    A constraint ties together all that it reads. So these follow from summing the later parameters
    out, last first, which keeps forward draws exact.
    """
    layout, data, ties = problem.layout, graphs.symbols(problem)[1], []
    values = {e.name: pt.tensor(dtype="float64", shape=e.shape) for e in layout.staged}
    for i, each in enumerate(layout.staged):
        p = Values(data | {e.name: values[e.name] for e in layout.staged[:i]})
        u = pt.tensor(dtype="float64", shape=each.region.shape(each.shape))
        results = [*each.region.place(u, p), *each.log_prior(values[each.name], p)]
        read = set(ancestors([*map(pt.as_tensor, results)]))
        ties.append({each.name} | {name for name, value in values.items() if value in read})
    found = {}
    for name in reversed([e.name for e in layout.staged if e.name not in supplied]):
        found[name] = set().union(*(tie for tie in ties if name in tie)) - {name}
        ties = [tie for tie in ties if name not in tie] + [found[name]]
    return found
