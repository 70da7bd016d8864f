"""The default priors that a fit was made with, which outlast a change of the defaults."""

from collections.abc import Mapping, Sequence

from bayesvol.errors import BayesvolError
from bayesvol.parameters.layout import Layout
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import Prior
from bayesvol.problem.base import Problem
from bayesvol.problem.composite import Composite

type Default = tuple[Prior | None, str | None]  # With what it is a prior on, if not the parameter.
type Defaults = Sequence[Mapping[str, Default]]  # For each block, by name.


def _blocks(problem: Problem) -> list[Problem]:
    return [b.problem for b in problem.blocks] if isinstance(problem, Composite) else [problem]


def _default(each: Parameter) -> Default:
    return each.prior, each.relative.text if each.relative else None


def defaults_of(problem: Problem) -> Defaults:
    """The priors that the model's `priors` left open."""
    return [
        {each.name: _default(each) for each in block.layout.parameters if not each.chosen}
        for block in _blocks(problem)
    ]


def _restored(each: Parameter, default: Default) -> Parameter:
    prior, subject = default
    if subject not in (None, _default(each)[1]):
        raise BayesvolError(
            f"The fit has a prior on {subject}, which its model no longer defines. Fit it again."
        )
    return each.changed(prior=prior, relative=each.relative if subject else None)


def with_defaults[P: Problem](problem: P, defaults: Defaults) -> P:
    """Give a newly bound problem, on which nothing has run yet, these default priors."""
    for block, kept, now in zip(_blocks(problem), defaults, defaults_of(problem), strict=True):
        if kept != now:
            listed = block.layout.parameters
            block.layout = Layout([e if e.chosen else _restored(e, kept[e.name]) for e in listed])
    return problem
