"""A folder that holds the finished parts of a backtest, one JSON file for each."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, FilePath
from bayesvol.data.files import atomic
from bayesvol.errors import BayesvolError
from bayesvol.parameters.priors import Prior


def _names(code: CodeType) -> list[str]:
    inner = [part for part in code.co_consts if isinstance(part, CodeType)]
    return [*code.co_names, *(name for part in inner for name in _names(part))]


def described(value: object, depth: int = 0) -> object:
    """Plain data that change when the value does, and stay the same in another process.

    A function counts by its code and by the values that it uses.
    """

    def inner(part: object) -> object:
        return described(part, depth + 1) if depth < 12 else None

    if isinstance(value, pd.DataFrame | pd.Series):
        names = list(map(str, pd.DataFrame(value)))
        return names, inner(pd.util.hash_pandas_object(value).to_numpy())
    if isinstance(value, np.ndarray):
        return (
            hashlib.sha256(value.tobytes()).hexdigest()
            if value.dtype != object
            else inner([*value])
        )
    if isinstance(value, dict | list | tuple):
        return [inner(part) for part in (value.items() if isinstance(value, dict) else value)]
    if isinstance(value, partial):
        return inner((value.func, value.args, value.keywords))
    if isinstance(value, CodeType):
        return value.co_code.hex(), value.co_names, inner(value.co_consts)
    if isinstance(value, FunctionType):
        own = not value.__module__.startswith("bayesvol.")
        used = [value.__globals__.get(name) for name in _names(value.__code__)] if own else []
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        return inner(
            (
                value.__code__,
                value.__defaults__,
                value.__kwdefaults__,
                held,
                used if depth < 5 else None,
            )
        )
    if isinstance(value, MethodType):
        return inner((value.__func__, value.__self__))
    if isinstance(value, Prior):
        return value.distribution, value.arguments
    if is_dataclass(value) and not isinstance(value, type):
        return type(value).__name__, inner(
            {k: getattr(value, k) for k in value.__dataclass_fields__}
        )
    if callable(value) and isinstance(call := type(value).__call__, FunctionType) and depth < 4:
        return inner((call, getattr(value, "__dict__", None)))
    text = repr(sorted(map(repr, value)) if isinstance(value, set | frozenset) else value)
    return type(value).__name__ if " at 0x" in text or text.startswith("<module") else text


class Checkpoint:
    """Reads and writes parts, once the folder is known to be for this very job."""

    def __init__(
        self, folder: FilePath, job: Mapping[str, object], seed: int, seeded: bool
    ) -> None:
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        marks = {k: hashlib.sha256(repr(described(v)).encode()).hexdigest() for k, v in job.items()}
        if (earlier := self.read("job")) is None:
            if any(self.folder.glob("part-*.json")):
                raise BayesvolError(
                    f"The checkpoint in {folder} has lost job.json. Use a new folder."
                )
            self.write("job", earlier := marks | {"seed": seed})
        self.seed = seed if seeded else earlier.get("seed")
        if changed := [
            k for k, mark in (marks | {"seed": self.seed}).items() if earlier.get(k) != mark
        ]:
            raise BayesvolError(
                f"The checkpoint in {folder} is from a run with other {' and '.join(changed)}. "
                "Use a new folder, or delete that one to start again."
            )

    def read(self, name: str) -> Data:
        """A part, or None if it is absent or damaged."""
        try:
            return json.loads((self.folder / f"{name}.json").read_text())
        except (FileNotFoundError, ValueError):
            return None

    def write(self, name: str, content: object) -> None:
        """Store a part."""
        with atomic(self.folder / f"{name}.json") as path:
            path.write_text(json.dumps(content))
