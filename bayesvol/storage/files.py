"""One sealed netCDF file for each result. docs/saving.md describes the format."""

import hashlib
import io
import json
from pathlib import Path

import numpy as np
import xarray as xr

from bayesvol.aliases import FilePath
from bayesvol.data.files import atomic
from bayesvol.errors import BayesvolError
from bayesvol.storage import contents
from bayesvol.storage.codec import Decoder, Encoder
from bayesvol.storage.migration import migrated

FORMAT = 2
SEAL = b"\nbayesvol sha256 "  # With the hash of all before it, this ends the file.


def write(result: object, path: FilePath, log_likelihood: bool | None = None) -> None:
    """Save a result, beside any groups for ArviZ. A failure leaves an earlier file whole."""
    (kind, content), encode = contents.taken_apart(result), Encoder()
    tree = contents.arviz_groups(result, log_likelihood)
    attributes = {name: json.dumps(encode(value)) for name, value in content.items()}
    arrays = {
        name: (f"{name}_index", np.concatenate(parts)) for name, parts in encode.arrays.items()
    }
    tree["bayesvol"] = xr.Dataset(arrays, attrs=attributes)
    tree.attrs = {"bayesvol_format": FORMAT, "bayesvol_kind": kind}
    try:
        with atomic(Path(path).expanduser()) as draft:
            tree.to_netcdf(draft, engine="h5netcdf")
            with draft.open("rb+") as file:
                file.write(SEAL + hashlib.file_digest(file, "sha256").hexdigest().encode())
    except OSError as error:
        reason = "its folder does not exist" if isinstance(error, FileNotFoundError) else error
        raise BayesvolError(f"Cannot write {path}: {reason}. Choose another path.") from None


def _unsealed(data: bytes) -> bytes:
    """The netCDF bytes. They are checked first, since HDF5 can crash or hang on a damaged file."""
    body, digest = data[: -len(SEAL) - 64], data[-len(SEAL) - 64 :]
    if digest != SEAL + hashlib.sha256(body).hexdigest().encode():
        raise BayesvolError(
            "It is damaged, or was not written by save(), or was rewritten by another program. "
            "Restore it from a copy, or save it again."
        )
    return body


def _check_contained(data: io.BytesIO) -> None:
    """HDF5 can point into other files, and anyone can seal a file. `save` writes no pointer."""
    import h5py

    with h5py.File(data) as file:
        groups, seen = [file["/"]], set()
        for group in groups:
            for name in group:
                item = group[name] if type(group.get(name, getlink=True)) is h5py.HardLink else None
                if item is None or (
                    isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
                ):
                    raise BayesvolError(
                        f"Its {name!r} is a link, or is stored in another file, so save() did not "
                        "write it. Do not trust this file, and get the result saved again."
                    )
                if isinstance(item, h5py.Group) and item not in seen:
                    seen.add(item)
                    groups.append(item)


def load(path: FilePath) -> contents.Saved:
    """Open an estimate, a posterior or a forecast that its `save` method wrote."""
    try:
        data = io.BytesIO(_unsealed(Path(path).expanduser().read_bytes()))
        _check_contained(data)
        with xr.open_dataset(data, engine="h5netcdf") as root:
            version, kind = root.attrs["bayesvol_format"], root.attrs["bayesvol_kind"]
        if version > FORMAT:
            raise BayesvolError(
                f"Its format is version {version}, and this bayesvol reads up to {FORMAT}. "
                "Upgrade bayesvol."
            )
        with xr.open_dataset(data, engine="h5netcdf", group="bayesvol") as own:
            decode = Decoder(own["floats"].to_numpy(), own["integers"].to_numpy())
            saved = {name: json.loads(text) for name, text in own.attrs.items()}
        content = migrated(version, kind, saved)
        return contents.put_together(kind, {name: decode(v) for name, v in content.items()})
    except Exception as error:
        reason = getattr(error, "strerror", None) or error
        known = isinstance(error, BayesvolError | OSError)
        raise BayesvolError(
            f"Cannot load {path}. {reason if known else f'Its content is not valid ({error!r}).'}"
        ) from None
