"""The coefficients that make up a variance's persistence."""

from dataclasses import fields
from typing import Self

from bayesvol.parameters.parameter import Parameter


class Lasting(Parameter):
    """A parameter whose coordinates reach their upper face where the persistence is 1."""

    @classmethod
    def of(cls, parameter: Parameter) -> Self:
        return cls(**{name: getattr(parameter, name) for name in _FIELDS})


_FIELDS = [each.name for each in fields(Parameter)]
