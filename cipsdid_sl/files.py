"""Writing files whole or not at all."""

import os
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]


def _nearest_existing(path: Path) -> Path | None:
    """The path or its nearest ancestor that exists; None if even its drive is missing."""
    return next((place for place in (path, *path.parents) if os.path.lexists(place)), None)


def check_writable(folder: PathLike) -> None:
    """Check, before a long run, that results could be written to a folder.

    Parameters
    ----------
    folder : str or path
        It need not exist, and is not made.

    Raises
    ------
    InputError
        If the folder could not be made or written to.
    """
    path = Path(folder).expanduser().absolute()
    nearest = _nearest_existing(path)
    cannot = f"Cannot write to '{folder}'"
    if nearest is None:
        remedy = "Connect it, or name another folder."
        raise InputError(f"{cannot}: there is no drive '{path.anchor}'.", remedy)
    if not nearest.is_dir():
        raise InputError(f"{cannot}: '{nearest}' is a file.", "Name a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{cannot}: permission is denied.", "Name another folder.")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other run is writing to the folder. The system frees it if a run is killed."""
    with ExitStack() as held:
        with suppress(OSError):  # some file systems have no locks; writing reports other errors
            folder.expanduser().mkdir(parents=True, exist_ok=True)
            if sys.platform == "win32":
                import msvcrt

                stream = held.enter_context(open(folder.expanduser() / ".lock", "ab"))
                msvcrt.locking(stream.fileno(), msvcrt.LK_LOCK, 1)  # waits up to ten seconds
            else:
                import fcntl

                handle = os.open(folder.expanduser(), os.O_RDONLY)
                held.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def write_files(contents: Mapping[Path, bytes | str]) -> None:
    """Write every file under a temporary name, and rename them only when all are on disk."""
    pending: dict[Path, Path] = {}
    replaced: list[str] = []
    try:
        for path, content in contents.items():
            path = path.expanduser()
            if path.is_dir():
                raise InputError(f"Cannot write '{path}': it is a folder.", "Choose another name.")
            path.parent.mkdir(parents=True, exist_ok=True)
            pending[path] = path.with_name(f".{uuid.uuid4().hex}.part")
            with open(pending[path], "wb") as stream:
                stream.write(content.encode("utf-8") if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
        if len(pending) > 1:
            for path in filter(os.path.lexists, pending):
                os.replace(path, path)  # changes nothing, but fails if Windows has the file locked
        for path, temporary in pending.items():
            os.replace(temporary, path)
            replaced.append(path.name)
    except OSError as error:
        state = "No file was changed."
        if replaced:
            state = f"The folder now mixes two runs: only {', '.join(replaced)} came from this one."
        raise InputError(
            f"Cannot write '{path}': {error.strerror}.",
            f"Close any program that has it open, or choose another place. {state}",
        ) from None
    finally:
        for temporary in pending.values():
            temporary.unlink(missing_ok=True)


def write_file(path: PathLike, content: bytes | str) -> None:
    write_files({Path(path): content})
