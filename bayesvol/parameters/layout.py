"""Parameters as one flat vector."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Numbers
from bayesvol.errors import BayesvolError
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter, check_names, conform


def _slices(sizes: Sequence[int]) -> list[slice]:
    ends = np.cumsum(sizes).tolist()
    return [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]


@lru_cache(maxsize=256)
def _index(labels: tuple[str, ...]) -> pd.Index:
    """Making an index of text takes a tenth as long as a whole fit."""
    return pd.Index(labels)


class Layout:
    """Where each parameter lies in the vector of values (theta) and of coordinates (u)."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = list(parameters)
        self.names = [parameter.name for parameter in parameters]
        self.staged = sorted(parameters, key=lambda parameter: parameter.stage)
        sizes = [parameter.size for parameter in parameters]
        self.values = dict(zip(self.names, _slices(sizes), strict=True))
        self.size = sum(sizes)
        boxes = [parameter.box() for parameter in parameters]
        counts = [lower.size for lower, _ in boxes]
        self.coordinates = dict(zip(self.names, _slices(counts), strict=True))
        self.free = sum(counts)
        self.lower, self.upper = (np.concatenate([box[i].ravel() for box in boxes]) for i in (0, 1))
        self.closed = np.repeat([parameter.region.closed for parameter in parameters], counts)

    @cached_property
    def labels(self) -> list[str]:
        return [label for parameter in self.parameters for label in parameter.labels]

    @property
    def index(self) -> pd.Index:
        """The labels, for a table."""
        return _index(tuple(self.labels)).copy() if self.size < 100 else pd.Index(self.labels)

    @cached_property
    def fixed(self) -> np.ndarray:
        """The values that are held, with NaN for the free ones."""
        each = [np.full(e.size, np.nan) if e.fixed is None else e.fixed for e in self.parameters]
        return np.concatenate(each, axis=None)

    @cached_property
    def pinned(self) -> np.ndarray:
        """Flags for the values that are held."""
        return ~np.isnan(self.fixed)

    def held(self, theta: np.ndarray) -> np.ndarray:
        """Values, or rows of them, with the fixed ones put in."""
        return np.where(self.pinned, self.fixed, theta) if self.free < self.size else theta

    def _by_coordinate(self, values: Sequence[float]) -> np.ndarray:
        return np.repeat(values, [where.stop - where.start for where in self.coordinates.values()])

    @cached_property
    def rough(self) -> np.ndarray:
        """The coordinates in which the likelihood has kinks."""
        return self._by_coordinate([parameter.rough for parameter in self.parameters])

    @cached_property
    def saturating(self) -> np.ndarray:
        """The coordinates that often end on a face."""
        return self._by_coordinate([parameter.saturates for parameter in self.parameters])

    @cached_property
    def line(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The arguments of `squash`, which maps the sampler's real line onto the box."""
        knees = self._by_coordinate([parameter.region.knee for parameter in self.parameters])
        return self.lower, self.upper, knees

    @cached_property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The optimiser's box, which stops just short of the open faces."""
        margin = np.where(self.lower == 0, 1e-12, 1e-7)
        return self.lower + margin * ~self.closed, self.upper - 1e-7

    def inside(self, u: np.ndarray, slack: float = 0.0) -> np.ndarray:
        """Which coordinates are in the box."""
        return (u >= self.lower - slack) & (u <= self.upper + slack) & np.isfinite(u)

    def on_face(self, u: np.ndarray) -> np.ndarray:
        """Which coordinates lie on a face of the box."""
        return (u <= self.limits[0] + 1e-9) | (u >= self.limits[1] - 1e-9)

    def basis(self) -> np.ndarray:
        """(size, free): how the values move when each free one moves by 1."""
        basis = np.zeros((self.size, self.free))
        for each in self.parameters:
            basis[self.values[each.name], self.coordinates[each.name]] = each.region.basis(
                each.shape
            )
        return basis

    def coordinate_labels(self, flags: np.ndarray) -> list[str]:
        """Name the flagged coordinates by the values that they stand for."""
        return [
            each.labels[at]
            for each in self.parameters
            if (own := flags[self.coordinates[each.name]]).any()
            for at in each.region.owners(each.shape)[own]
        ]

    def expand(self, keys: Iterable[str]) -> list[str]:
        """The keys, with each parameter's name replaced by its labels."""
        groups = {each.name: each.labels for each in self.parameters}
        return [label for key in keys for label in groups.get(key, [key])]

    def _check_keys(self, keys: Iterable[str]) -> None:
        labels = set(self.labels)
        check_names("params", [key for key in keys if key not in labels], self.names)

    def select(self, params: str | Sequence[str]) -> list[str]:
        """Labels, from a user's names ("alpha") and labels ("alpha[1]")."""
        listed = list(params) if np.iterable(params) and not isinstance(params, str) else [params]
        if not (listed and all(isinstance(key, str) for key in listed)):
            raise BayesvolError(f"params={params!r} must name some of {', '.join(self.names)}.")
        self._check_keys(listed)
        return list(dict.fromkeys(self.expand(listed)))

    def unpack(self, theta: np.ndarray) -> Values:
        """Arrays by name. Rows of draws, (draws, size), become a last axis of each array."""
        rows, draws = theta.T, theta.shape[:-1]
        return Values(
            {e.name: rows[self.values[e.name]].reshape(e.shape + draws) for e in self.parameters}
        )

    def guess(self, values: Mapping[str, Numbers]) -> np.ndarray:
        """A vector from some values by name, and the parameters' own guesses for the rest."""
        theta = np.empty(self.size)
        for each in self.parameters:
            theta[self.values[each.name]].reshape(each.shape)[...] = values.get(
                each.name, each.guess
            )
        return theta

    def pack(self, given: Data) -> np.ndarray:
        """A vector from a user's values, keyed by name ("alpha") or by label ("alpha[1]")."""
        if not isinstance(given, Mapping | pd.Series):
            raise BayesvolError(
                f"params must be a dict or a Series, not a {type(given).__name__}. "
                f"Give a value for each of {', '.join(self.names)}."
            )
        given = dict(given)
        self._check_keys(given)
        theta = np.full(self.size, np.nan)
        for each in self.parameters:
            if each.name in given:
                if each.dims and (twice := [label for label in each.labels if label in given]):
                    raise BayesvolError(f"params has both {each.name} and {twice[0]}. Keep one.")
                theta[self.values[each.name]] = each.read(given[each.name]).ravel()
            elif each.optional and given.keys().isdisjoint(each.labels):
                theta[self.values[each.name]] = each.absent
        for i, label in enumerate(self.labels):
            if label in given:
                theta[i] = conform(label, given[label], ())
        if (moved := abs(theta - self.fixed) > 1e-9 * abs(self.fixed) + 1e-15).any():
            at = int(moved.argmax())
            raise BayesvolError(
                f"params has {self.labels[at]} = {theta[at]:g}, but the model fixes it at "
                f"{self.fixed[at]:g}. Leave it out, or change the model."
            )
        if not np.isfinite(theta := self.held(theta)).all():
            lacking = ", ".join(np.array(self.labels)[~np.isfinite(theta)])
            raise BayesvolError(f"params has no finite value for {lacking}. Give one for each.")
        return theta
