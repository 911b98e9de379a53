"""The folders of the two waves: finding a file in them, and doing without what is optional."""

import filecmp
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import cipsdid_sl as cd

from .names import NAMES
from .source import Source

ARCHIVES = (".rar", ".zip", ".7z")


def find_file(folder: Path, name: str) -> Path:
    """Without regard to case, in the folder or below it. Identical copies count as one."""
    if not folder.is_dir():
        remedy = "Unpack it, and name" if folder.suffix.lower() in ARCHIVES else "Name"
        raise cd.InputError(f"'{folder}' is not a folder. {remedy} the folder that holds {name}.")
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    found = [path for path in paths if path.name.lower() == name.lower()]
    found = [path for path in found if path.parent == folder] or found
    if not found:
        archives = [path.name for path in paths if path.suffix.lower() in ARCHIVES]
        remedy = "Download and unpack it there"
        if archives:
            remedy = f"It may be in an archive that was not unpacked: unpack {', '.join(archives)}"
        raise cd.InputError(
            f"The file {name} is not in '{folder}'. {remedy}, or give another file name with "
            "--name."
        )
    for other in found[1:]:
        if not filecmp.cmp(found[0], other, shallow=False):
            raise cd.InputError(
                f"'{found[0]}' and '{other}' have one name but differ. Name the folder that holds "
                "the copy to use: each wave needs a folder of its own."
            )
    return found[0]


@dataclass
class Downloads:
    folders: Mapping[int, Path]
    names: Mapping[str, str]
    notes: list[str] = field(default_factory=list)
    lacking: dict[str, str] = field(default_factory=dict)  # optional items, with the reason
    synthetic: bool = False

    def read(self, path: Path) -> Source:
        source = Source.read(path, self.names, self.notes)
        self.synthetic |= source.is_synthetic
        return source

    def open(self, wave: int, key: str) -> Source:
        return self.read(find_file(self.folders[wave], self.names[key]))

    @contextmanager
    def optional(self, item: str, *keys: str) -> Iterator[None]:
        """Go on without an item that cannot be read, unless the user named one of its `keys`."""
        try:
            yield
        except cd.InputError as error:
            if any(self.names[key] != NAMES[key] for key in keys):
                raise
            self.lacking[item] = str(error)
