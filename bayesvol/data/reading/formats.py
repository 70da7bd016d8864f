"""What kind of file some bytes are, and what an archive holds."""

import gzip
import io
import re
import zipfile
from typing import Literal

from bayesvol.data.frames import quoted
from bayesvol.errors import BayesvolError
from bayesvol.limits import LIMITS, check_size

SIZE = "bytes in a file"
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
FOREIGN = {
    "a PDF": rb"%PDF-",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "an HDF5 or netCDF file": rb"\x89HDF|CDF[\x01\x02\x05]",
    "an R data file": rb"RD[XAB][23]\n|X\n\0\0",
    "an SPSS file": rb"\$FL[23]@",
    "a SAS file": rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an EViews workfile": rb"New MicroTSP Workfile|EViews File",
    "an Arrow or Feather file": rb"ARROW1\0|FEA1\0",
    "an SQLite database": rb"SQLite format 3\0",
    "a NumPy file": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a bzip2, xz, zstd, 7z or RAR archive": rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc|Rar!\x1a",
    "a tar archive": rb"(?s:.{257})ustar[\0 ]",
    "an archive inside an archive": rb"\x1f\x8b",
}


def refusal(what: str) -> BayesvolError:
    """The error for a format that is not read."""
    return BayesvolError(f"It is {what}, which cannot be read. Save its data as a CSV file.")


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def unpacked(data: bytes, member: str | None) -> bytes:
    """The file inside a zip or gzip archive. Any other file is returned as it is."""
    if data.startswith(ZIP) and not _is_workbook(archive := zipfile.ZipFile(io.BytesIO(data))):
        names = [n for n in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", n)]
        if not names or "[Content_Types].xml" in names:
            raise refusal("a document, not a workbook" if names else "an empty archive")
        if member not in names and (member is not None or len(names) > 1):
            raise BayesvolError(f"It holds {quoted(names)}. Choose one with member=.")
        entry = archive.getinfo(member or names[0])
        check_size(SIZE, entry.file_size)
        if entry.flag_bits & 1:
            raise BayesvolError("It needs a password. Unpack it first.")
        with archive.open(entry) as file:
            return file.read(entry.file_size)
    if member is not None:
        raise BayesvolError("member= is for a zip archive. Leave it out.")
    if data.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(data)) as stream:
            data = stream.read(LIMITS[SIZE][0] + 1)
        check_size(SIZE, len(data))
    return data


def kind(data: bytes) -> Literal["workbook", "parquet", "stata", "text"]:
    """The format, by the first bytes. One that is known but not read is refused by name."""
    if data.startswith(ZIP):
        if not _is_workbook(archive := zipfile.ZipFile(io.BytesIO(data))):
            raise BayesvolError("It is an archive inside an archive. Unpack it first.")
        check_size(SIZE, sum(entry.file_size for entry in archive.infolist()))
    if data.startswith((*ZIP, b"\xd0\xcf\x11\xe0")):
        return "workbook"
    if data.startswith(b"PAR1"):
        return "parquet"
    if re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", data):
        return "stata"
    for name, start in FOREIGN.items():
        if re.match(start, data):
            raise refusal(name)
    return "text"
