"""Record what a release promises, as <version>.json in this folder.

In the tests folder, with the release's clone installed, run: python -m released.record
"""

import json
import pkgutil
import warnings
from pathlib import Path

from released import specimens, surface

import bayesvol as bv
from bayesvol.cli.inputs import NAMES


def tables(names, kinds):
    keys = set(specimens.specimens()) | {
        f"{name}.{member}"
        for path, instances in kinds.items()
        for name in instances
        for member in names[path]
        if specimens.askable(name, member)
    }
    found = {}
    for key in sorted(keys):
        try:
            found[key] = surface.labels(specimens.result(key))
        except bv.BayesvolError as error:
            print(f"No table from {key}: {error}")
    return {key: labels for key, labels in found.items() if labels}


def main():
    warnings.simplefilter("ignore")
    reference = Path(bv.__file__).parents[1] / "docs" / "api.md"
    names, called = surface.documented(reference.read_text())
    classes = [path for path in names if isinstance(pkgutil.resolve_name(path), type)]
    kinds = {path: found for path in classes if (found := specimens.instances(path))}
    record = {
        "names": names,
        "instances": kinds,
        "arguments": {path: surface.arguments(path) for path in called},
        "flags": surface.flags(),
        "models": {"--model": sorted(NAMES)},
        "tables": tables(names, kinds),
    }
    blocks = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        + "\n }"
        for part, rows in record.items()
    ]
    text = "{\n" + ",\n".join(blocks) + "\n}\n"
    Path(__file__).with_name(f"{bv.__version__}.json").write_text(text)


if __name__ == "__main__":
    main()
