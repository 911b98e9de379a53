"""Writing files whole or not at all."""

import os
import uuid
from pathlib import Path
from typing import Mapping

from .errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(folder: PathLike) -> None:
    """Refuse a folder that could not be made or written to, without making it."""
    nearest = Path(folder).expanduser().absolute()
    while not os.path.lexists(nearest):
        nearest = nearest.parent
    if not nearest.is_dir():
        raise InputError(f"Cannot write to '{folder}': '{nearest}' is a file. Name a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to '{folder}': permission is denied. Name another folder.")


def write_files(contents: Mapping[Path, bytes | str]) -> None:
    """Write every file under a temporary name, and rename them only when all are on disk."""
    pending: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            path = path.expanduser()
            if path.is_dir():
                raise InputError(f"Cannot write '{path}': it is a folder. Choose another name.")
            path.parent.mkdir(parents=True, exist_ok=True)
            pending[path] = path.with_name(f".{uuid.uuid4().hex}.part")
            with open(pending[path], "wb") as stream:
                stream.write(content.encode("utf-8") if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
        for path, temporary in pending.items():
            os.replace(temporary, path)
    except OSError as error:
        raise InputError(
            f"Cannot write '{path}': {error.strerror}. Close any program that has it open, "
            "or choose another place."
        ) from None
    finally:
        for temporary in pending.values():
            temporary.unlink(missing_ok=True)


def write_file(path: PathLike, content: bytes | str) -> None:
    write_files({Path(path): content})
