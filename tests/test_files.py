"""Writing files, with the faults that Windows has."""

import os
from pathlib import Path, PureWindowsPath

import pytest

from cipsdid_sl import InputError, files


def test_a_missing_drive_is_refused(monkeypatch):
    class OnWindows(PureWindowsPath):
        expanduser = absolute = lambda self: self

    monkeypatch.setattr(files, "Path", OnWindows)
    with pytest.raises(InputError, match=r"there is no drive 'Z:\\'"):
        files.check_writable(r"Z:\study\out")


@pytest.mark.parametrize(
    "attempts_before_the_lock,texts,state",
    [(0, "old old old", "No file was changed"), (1, "new old old", "mixes two runs: only a came")],
)
def test_a_file_that_is_open_in_a_viewer(
    tmp_path, monkeypatch, attempts_before_the_lock, texts, state
):
    paths = [tmp_path / name for name in "abc"]
    files.write_files(dict.fromkeys(paths, "old"))
    replace, attempts = os.replace, []

    def as_on_windows(source, target):
        if paths[1] in (Path(source), Path(target)):
            attempts.append(target)
            if len(attempts) > attempts_before_the_lock:
                raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(InputError, match=f"b': Access is denied. Close any program.*{state}"):
        files.write_files(dict.fromkeys(paths, "new"))
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == texts.split()
