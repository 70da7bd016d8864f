"""Whether data are still the growth in percent that `growth` made.

pandas hands a result's attrs on through any arithmetic, so a plain flag would also label y / 100
as percent. The mark is therefore some of the values themselves, which only a part of them keeps.
"""

import numpy as np

from bayesvol.aliases import Data, Dated

MARK, UNITS = "bayesvol.percent", "bayesvol.units"
PROBES = 64


def marked[T: Dated](rates: T) -> T:
    """Put the mark on growth rates."""
    values = rates.to_numpy().ravel()
    some = values[:: len(values) // PROBES | 1]
    rates.attrs[MARK] = np.sort(some[np.isfinite(some) & (some != 0)]).tobytes().hex()
    return rates


def is_marked(given: Data) -> bool:
    """Whether some data hold any of the values in their mark."""
    if not (mark := getattr(given, "attrs", {}).get(MARK)):
        return False
    probes, values = np.frombuffer(bytes.fromhex(mark)), np.asarray(given, float).ravel()
    parts = values[: 2 * PROBES], values
    return any((probes[probes.searchsorted(part) % len(probes)] == part).any() for part in parts)


def like[T: Dated](values: T, data: Dated) -> T:
    """Give values the units of some data."""
    if UNITS in data.attrs:
        values.attrs[UNITS] = data.attrs[UNITS]
    return values


def label(name: object, data: Dated) -> str:
    """For an axis."""
    return f"{name}, {data.attrs[UNITS]}" if UNITS in data.attrs else str(name)
