"""A folder that holds the finished parts of a backtest, one JSON file for each."""

import json
from collections.abc import Mapping
from pathlib import Path

from bayesvol.aliases import Data, FilePath
from bayesvol.data.files import atomic
from bayesvol.errors import BayesvolError
from bayesvol.parts.fingerprints import attributes, digest, is_ours, of_value
from bayesvol.parts.variance.base import Variance
from bayesvol.parts.variance.identity import default_priors, marks


def _computed(value: object) -> object:
    """A user's variance model counts by what it computes."""
    if not isinstance(value, Variance) or is_ours(type(value)):
        return None
    return type(value).__name__, attributes(value), marks(value), default_priors(value)


class Checkpoint:
    """Reads and writes parts, once the folder is known to be for this very job."""

    def __init__(
        self, folder: FilePath, job: Mapping[str, object], seed: int, seeded: bool
    ) -> None:
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        hashes = {k: digest(of_value(v, _computed)) for k, v in job.items()}
        if (earlier := self.read("job")) is None:
            if any(self.folder.glob("part-*.json")):
                raise BayesvolError(
                    f"The checkpoint in {folder} has lost job.json. Use a new folder."
                )
            self.write("job", earlier := hashes | {"seed": seed})
        self.seed = seed if seeded else earlier.get("seed")
        if changed := [
            k for k, mark in (hashes | {"seed": self.seed}).items() if earlier.get(k) != mark
        ]:
            hint = "An edit to your own class or function counts, as does a value that it reads. "
            raise BayesvolError(
                f"The checkpoint in {folder} is from a run with other {' and '.join(changed)}. "
                f"{hint * bool({'models', 'portfolio'} & {*changed})}"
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
