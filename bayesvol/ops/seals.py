"""Checksums for the disk cache. numba would run a damaged kernel's machine code as it found it."""

import hashlib
import sys
from contextlib import suppress
from pathlib import Path

from pytensor.link.numba.cache import NUMBA_CACHE_PATH


class Entry:
    """One kernel's files. An empty file, whose name ends in a file's hash, vouches for it.

    So writers never spoil each other's seals, and a reader at worst compiles again.
    """

    def __init__(self, key: str) -> None:
        python = f"py{sys.version_info.major}{sys.version_info.minor}{getattr(sys, 'abiflags', '')}"
        self.stem = f"string.kernel-{key}.{python}"

    def _files(self) -> list[Path]:
        """The index, and the code for each processor that has shared it."""
        found = [NUMBA_CACHE_PATH / f"{self.stem}.nbi"]
        while (path := NUMBA_CACHE_PATH / f"{self.stem}.{len(found)}.nbc").exists():
            found.append(path)
        return found

    @staticmethod
    def _seal(path: Path) -> Path:
        return path.with_name(f"{path.name}.{hashlib.sha256(path.read_bytes()).hexdigest()[:32]}")

    def is_sound(self) -> bool:
        """Whether every file that there is has its seal."""
        try:
            return all(self._seal(path).exists() for path in self._files() if path.exists())
        except OSError:
            return False

    def seal(self) -> None:
        """Vouch for what has just been written."""
        with suppress(OSError):
            for path in self._files():
                self._seal(path).touch()

    def remove(self) -> bool:
        """Delete the files, and say whether that could be done."""
        try:
            for path in self._files():
                path.unlink(missing_ok=True)
        except OSError:
            return False
        return True
