"""What the package exports. A part registers once, by its line in `__init__.pyi`."""

import ast
import importlib
from pathlib import Path


def _modules(package: str) -> dict[str, str]:
    """The module of each exported name that comes from `package` or from below it."""
    stub = ast.parse(Path(__file__).with_name("__init__.pyi").read_text(encoding="utf-8"))
    return {
        alias.name: f".{line.module}"
        for line in stub.body
        if isinstance(line, ast.ImportFrom) and f"{line.module}.".startswith(f"{package}.")
        for alias in line.names
    }


def exported(package: str) -> list[str]:
    """The names exported from a folder such as "parts.variance". Nothing is imported."""
    return list(_modules(package))


def classes(package: str) -> dict[str, type]:
    """The classes exported from a folder, by name. This imports their modules."""
    found = {
        name: getattr(importlib.import_module(module, __package__), name)
        for name, module in _modules(package).items()
    }
    return {name: each for name, each in found.items() if isinstance(each, type)}
