"""The errors and warnings that bayesvol raises."""

import os
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real


class BayesvolError(ValueError):
    """Input that bayesvol cannot use. The message names the cause and the fix."""


class BayesvolWarning(UserWarning):
    """A result that was computed but should be doubted."""


_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list, instead of showing them."""
    heard: list[str] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside the package."""
    if (heard := _heard.get()) is not None:
        return heard.append(message)
    package = os.path.dirname(__file__) + os.sep
    warnings.warn(message, BayesvolWarning, skip_file_prefixes=(package,))


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse a value that is not one of the choices. NumPy's integers count as Python's."""
    if isinstance(value, Integral) and not isinstance(value, int):
        value = int(value)
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        listed = ", ".join(map(repr, choices))
        raise BayesvolError(f"{name}={value!r} is not known. Choose one of {listed}.")


def check_count(name: str, value: object, least: int = 0) -> int:
    """Return the value as an int, refusing anything but a whole number from `least` up."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise BayesvolError(f"{name}={value!r} must be a whole number, {least} or more.")
    return int(value)


def check_probability(name: str, value: object) -> float:
    """Refuse anything but a number strictly between 0 and 1."""
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise BayesvolError(f"{name}={value!r} must lie between 0 and 1, as in 0.95.")
    return float(value)
