"""Writing files: two runs at once, and the faults that Windows has."""

import os
import threading
from pathlib import Path, PureWindowsPath

import pytest

from cipsdid_sl import InputError, files
from cipsdid_sl.report import folder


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


def test_two_runs_into_one_folder_leave_the_files_of_one(tmp_path, monkeypatch):
    """The second tries to write while the first has renamed only one of its files."""
    replace = os.replace
    second = threading.Thread(
        target=folder.replace_outputs, args=(tmp_path, dict.fromkeys("abc", "second"), {}, [])
    )

    def with_a_rival(source, target):
        replace(source, target)
        if Path(target).name == "a" and second.ident is None:
            second.start()
            second.join(0.3)

    monkeypatch.setattr(os, "replace", with_a_rival)
    folder.replace_outputs(tmp_path, dict.fromkeys("abc", "first"), {}, [])
    second.join()
    assert [(tmp_path / name).read_text() for name in "abc"] == ["second"] * 3
