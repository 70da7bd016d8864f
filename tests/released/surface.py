"""Read the public surface off the package: names, arguments, flags and the labels of tables."""

import dataclasses
import inspect
import pkgutil
import re

import pandas as pd
import xarray as xr
from typer.main import get_command

import bayesvol as bv
from bayesvol.cli.commands import app

ENTRY = re.compile(r"^\.\. auto(\w+):: ([\w.]+)(\(\))?\n((?: +:.*\n)*)", re.MULTILINE)


def _own_classes(cls):
    return [each for each in cls.__mro__ if each.__module__.startswith("bayesvol")]


def _methods(cls):
    """Methods and properties, inherited ones too."""
    kinds = ("method", "class method", "static method", "property")
    return {
        each.name
        for each in inspect.classify_class_attrs(cls)
        if each.kind in kinds and each.defining_class in _own_classes(cls) and each.name[0] != "_"
    }


def _attributes(cls):
    """Fields, and what a docstring lists under Attributes."""
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    found = {each.name for each in fields} | set(getattr(cls, "_fields", ()))
    for each in _own_classes(cls):
        text = inspect.getdoc(each) or ""
        listed = text.partition("Attributes\n----------\n")[2].partition("\n\n")[0]
        found |= set(re.findall(r"\w+", " ".join(re.findall(r"^\w[\w, ]*", listed, re.MULTILINE))))
        found |= {name for name in inspect.get_annotations(each) if f"`{name}`" in text}
    return {name for name in found if name[0] != "_"}


def documented(reference):
    """From the text of the API reference: each path with its members, and what users call."""
    names, called = {}, []
    for kind, path, only_returned, options in ENTRY.findall(reference):
        found, members = pkgutil.resolve_name(path), set()
        if kind == "class":
            chosen = re.search(r":members: (.+)", options)
            members = _attributes(found) | set(chosen[1].split(", ") if chosen else ())
            if only_returned or "inherited" in options or ":members:\n" in options:
                members |= _methods(found)
            if issubclass(found, pkgutil.resolve_name("bayesvol.families.base.Model")):
                members |= _methods(bv.Univariate)
        names[path] = sorted(members)
        unpacked = hasattr(found, "_fields")  # The order of a tuple's fields is public.
        called += [path] if unpacked or (kind != "exception" and not only_returned) else []
        called += [f"{path}.{m}" for m in names[path] if callable(getattr(found, m, None))]
    return names, called


def _parameters(path):
    found = dict(inspect.signature(pkgutil.resolve_name(path)).parameters)
    owner, _, name = path.rpartition(".")
    owner = pkgutil.resolve_name(owner)
    open_ended = [key for key, each in found.items() if each.kind is each.VAR_KEYWORD]
    if open_ended and inspect.isclass(owner) and hasattr(super(owner, owner), name):
        # An override that passes its options on takes the keywords of its base.
        del found[open_ended[0]]
        inherited = inspect.signature(getattr(super(owner, owner), name)).parameters
        found = found | {key: each for key, each in inherited.items() if key not in found}
    return [each for each in found.values() if each.name != "self"]


def arguments(path):
    """By name: a position or "keyword", and the default. Open ends are named * and **."""
    found = {}
    for position, each in enumerate(_parameters(path)):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            found["*" if each.kind is each.VAR_POSITIONAL else "**"] = ["any", "none"]
            continue
        default = "required" if each.default is each.empty else repr(each.default)
        if default == "<factory>":
            field = pkgutil.resolve_name(path).__dataclass_fields__[each.name]
            default = f"{type(field.default_factory()).__name__}()"
        places = {each.KEYWORD_ONLY: "keyword", each.POSITIONAL_ONLY: f"only {position}"}
        found[each.name] = [places.get(each.kind, position), default]
    return found


def flags():
    """By command and flag: how it is given, and its default."""
    root = get_command(app)
    return {
        name: {
            flag: [
                "switch" if getattr(p, "is_flag", 0) else "repeated" if p.multiple else "value",
                "required" if p.required else repr(p.default),
            ]
            for p in command.params
            for flag in (*p.opts, *p.secondary_opts)
        }
        for name, command in {"bayesvol": root, **root.commands}.items()
    }


def labels(result):
    """The labels of a table, or of a summary's table. None for anything else."""
    if isinstance(result, xr.DataArray):
        return {"kind": "DataArray", "index": list(result.dims)}
    table = result if isinstance(result, pd.Series | pd.DataFrame) else getattr(result, "table", 0)
    if isinstance(table, pd.Series):
        return {"kind": "Series", "index": list(table.index.names)}
    if isinstance(table, pd.DataFrame):
        return {
            "kind": "DataFrame",
            "index": list(table.index.names),
            "header": list(table.columns.names),
            "columns": [str(name) for name in table.columns],
        }
    return None
