"""Which format a file has: by its first bytes, and only then by its name."""

import re
import zipfile
from pathlib import Path
from typing import TypeVar

from ..errors import InputError

T = TypeVar("T")
SAS = re.escape(bytes(12) + bytes.fromhex("c2ea81"))
READABLE = {
    rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01": "dta",
    rb"RD[XAB][23]\r?\n": "rda",
    rb"[XB]\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d+\r?\n": "rds",
    rb"\$FL[23]": "sav",
    rb".{40}ASCII SPSS PORT FILE": "por",
    SAS + rb"\x60": "sas7bdat",
    rb"HEADER RECORD\*{7}LIB(RARY|V8) ": "xpt",
    rb"PAR1(?![\w,;\t|])": "parquet",
    rb"ARROW1\x00|FEA1\x00": "feather",
}
UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old Excel file (.xls), or one with a password",
    SAS + rb"\x63": "a SAS catalogue of formats, which holds no data",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file",
    rb".{8}ENCRYPTED": "an SPSS file with a password",
    rb"SQLite format 3": "an SQLite database",
    rb".{8}DUCK": "a DuckDB database",
    rb".{4}Standard (Jet|ACE) DB": "an Access database",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\x80[\x02-\x05][\x95c}\]]": "a Python pickle",
    rb"\x93NUMPY": "a NumPy array",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"%PDF-": "a PDF document",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table|\?xml)": "an HTML or XML document",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]*"\s*:': "a JSON file",
    rb"version https://git-lfs": "a Git LFS pointer to a file that has not been fetched",
}
OTHER_ARCHIVES = {
    rb"7z\xbc\xaf": "7-Zip",
    rb"Rar!\x1a": "RAR",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
    rb".{257}ustar[\x00 ]": "tar",
}
IN_ZIP = {
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "content.xml": "an OpenDocument file (.ods)",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "an Apple Numbers file",
}
BY_NAME = {".dta": "dta", ".rds": "rds", ".rda": "rda", ".rdata": "rda", ".parquet": "parquet"}


def first_bytes(path: Path) -> bytes:
    with open(path, "rb") as stream:
        return stream.read(512)


def first_match(signatures: dict[bytes, T], head: bytes) -> T | None:
    found = (kind for signature, kind in signatures.items() if re.match(signature, head, re.DOTALL))
    return next(found, None)


def is_document(members: list[str]) -> bool:
    """Whether a zip archive with these members is an office file, not a packed data file."""
    return any(name in members for name in ("xl/workbook.xml", *IN_ZIP))


def detect_format(path: Path) -> str:
    """The file's format, as a key of `read.READERS`. Any other format is refused by name."""
    if path.is_dir():
        if not any(path.rglob("*.parquet")):
            raise InputError("it is a folder, with no Parquet parts.", "Name a file in it.")
        return "parquet"
    head, by_name = first_bytes(path), BY_NAME.get(path.suffix.lower())
    if not head:
        raise InputError("it is empty.", "Check that this is the right file.")
    if kind := first_match(READABLE, head):
        return kind
    if archive := first_match(OTHER_ARCHIVES, head):
        if archive == "Zstandard" and by_name in ("rds", "rda"):  # a recent R unpacks these
            return by_name
        raise InputError(f"it is a {archive} archive.", "Unpack it first.")
    other = first_match(UNREADABLE, head)
    if head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as packed:
            other = next((IN_ZIP[name] for name in packed.namelist() if name in IN_ZIP), None)
        if other is None:
            return "xlsx"
    if other:
        raise InputError(f"it is {other}.", "Save the data as CSV, .xlsx, .dta or .rds.")
    if by_name:
        raise InputError(
            f"it does not start as a {path.suffix} file does: it is damaged, or is not what its "
            "name says.",
            "Save it again, or correct its name.",
        )
    return "text"
