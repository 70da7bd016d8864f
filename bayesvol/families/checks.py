"""Checks of the parts that a model is made from."""

from bayesvol.errors import BayesvolError
from bayesvol.parts.variance.base import Variance


def check_type(name: str, value: object, kind: type, example: str) -> None:
    """Refuse a part of the wrong type."""
    if not isinstance(value, kind):
        given, hint = f"{name}={value!r}", ""
        if hasattr(value, "shape"):
            given, hint = (
                f"The {type(value).__name__} given as {name}",
                " Data go to fit or sample.",
            )
        elif isinstance(value, Variance) and name == "mean":
            hint = f" For a variance, write variance={value!r}."
        raise BayesvolError(f"{given} is not a {kind.__name__}. Give one such as {example}.{hint}")
