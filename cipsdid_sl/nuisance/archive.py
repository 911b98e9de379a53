"""The container for stored fits and saved results: a zip of JSON and NumPy arrays, no pickle."""

import io
import json
import zipfile
import zlib
from typing import Any, Mapping, Type, TypeVar

import numpy as np

from ..arrays import Array
from ..files import PathLike

T = TypeVar("T")
MANIFEST = "manifest.json"
# What reading a cut, altered or foreign file can raise.
DAMAGE = (
    OSError,
    EOFError,
    zipfile.BadZipFile,
    zlib.error,
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    RuntimeError,
)


def pack(manifest: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(MANIFEST, json.dumps(manifest, indent=1), zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)
    return buffer.getvalue()


def read_manifest(path: PathLike) -> Any:
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read(MANIFEST))


def unpack(path: PathLike) -> tuple[Any, dict[str, Array]]:
    """Each member is read whole, so that the zip's checksum vouches for it."""
    with zipfile.ZipFile(path) as archive:
        arrays = {
            name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
            if name != MANIFEST
        }
    return read_manifest(path), arrays


def rebuild(kind: Type[T], fields: Mapping[str, Any]) -> T:
    """Make a flat dataclass from its JSON, in which tuples have become lists."""
    return kind(**{k: tuple(v) if isinstance(v, list) else v for k, v in fields.items()})
