"""The container for stored fits and saved results: a zip of JSON and NumPy arrays, no pickle."""

import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..files import PathLike

MANIFEST = "manifest.json"
# We store arrays as they are, so an archive of ours is about as large as its contents.
MOST_EXPANSION, SPARE_BYTES = 20, 2**24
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
    OverflowError,
)


def pack(manifest: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(MANIFEST, json.dumps(manifest, indent=1), zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)
    return buffer.getvalue()


class Reader:
    """Reads members one by one. Sizes and shapes are checked before any memory is taken."""

    def __init__(self, path: PathLike):
        self._zip = zipfile.ZipFile(path)
        try:
            unpacked = sum(member.file_size for member in self._zip.infolist())
            if unpacked > MOST_EXPANSION * os.path.getsize(path) + SPARE_BYTES:
                raise ValueError(f"it would unpack to {unpacked / 1e6:,.0f} MB")
            with self._zip.open(MANIFEST) as stream:
                self.manifest = json.loads(stream.read(unpacked))
        except BaseException:
            self._zip.close()
            raise

    def __enter__(self) -> "Reader":
        return self

    def __exit__(self, *exception: Any) -> None:
        self._zip.close()

    def array(self, name: str, kinds: str, shape: tuple[int | None, ...]) -> Array:
        """A stored array, of one of NumPy's `kinds` and this `shape`, where None is any length."""
        member = self._zip.getinfo(f"{name}.npy")
        with self._zip.open(member) as stream:
            first = np.lib.format.read_magic(stream) == (1, 0)
            header = np.lib.format.read_array_header_1_0, np.lib.format.read_array_header_2_0
            found, by_column, kind = header[not first](stream)
            fits = len(found) == len(shape) and all(n in (None, m) for m, n in zip(found, shape))
            size = math.prod(found) * kind.itemsize
            if not fits or kind.kind not in kinds or size != member.file_size - stream.tell():
                raise ValueError(f"{name} has the wrong shape or type: {found}, {kind}")
            values = np.frombuffer(stream.read(size), kind)  # reaching the end checks the checksum
        return values.reshape(found, order="F" if by_column else "C")
