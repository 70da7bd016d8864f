"""A progress bar on standard error, for a terminal or a notebook."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, overload

if TYPE_CHECKING:
    from tqdm import tqdm


@overload
def bar(items: None, title: str, shown: bool = True, total: int | None = None) -> "tqdm": ...
@overload
def bar[Item](
    items: Iterable[Item], title: str, shown: bool = True, total: int | None = None
) -> Iterable[Item]: ...
def bar[Item](
    items: Iterable[Item] | None, title: str, shown: bool = True, total: int | None = None
) -> "Iterable[Item] | tqdm":
    """A bar that appears after two seconds of work, if someone can see it."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if items is not None and not (shown and watched):
        return items
    return tqdm(items, title, total, leave=False, delay=2, disable=not (shown and watched))
