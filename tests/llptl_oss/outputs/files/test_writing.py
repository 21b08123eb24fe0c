"""What Windows does to files, acted out on any system."""

import os
from pathlib import Path

import pytest

from llptl_oss import InputError
from llptl_oss.outputs.files import writing


@pytest.fixture
def hold(monkeypatch):
    """Returns a function that keeps a file from being replaced for so many tries."""
    tries, replace = {}, os.replace

    def refusing(source, target):
        if tries.get(target, 0) > 0:
            tries[target] -= 1
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(writing, "_WINDOWS", True)
    monkeypatch.setattr(writing, "_PAUSES", (0, 0, 0))
    return tries.__setitem__


def test_no_output_is_staged_in_an_owner_only_folder(tmp_path, monkeypatch):
    """Windows ignores every mode of a new folder but 0o700."""
    modes, mkdir = [], os.mkdir

    def noting(path, mode=0o777):
        modes.append(mode)
        mkdir(path, mode)

    monkeypatch.setattr(os, "mkdir", noting)
    writing.write_atomically(tmp_path / "plan" / "a.csv", "new")
    assert set(modes) == {0o777}
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.csv", "plan"]


def test_a_forbidden_folder_is_refused_at_the_first_try(tmp_path, monkeypatch):
    tries = []

    def forbidden(path, mode):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", forbidden)
    with pytest.raises(InputError, match="Access is denied"):
        writing.check_writable(tmp_path / "plan")
    assert len(tries) == 1


def test_a_missing_drive_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "exists", lambda path: False)
        with pytest.raises(InputError, match="drive or network share is not there"):
            writing.check_writable(tmp_path)


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, hold):
    path = writing.write_atomically(tmp_path / "a.csv", "old")
    hold(path, 2)
    assert writing.write_atomically(path, "new").read_text() == "new"


def test_a_file_left_open_in_a_spreadsheet_keeps_the_earlier_set(tmp_path, hold):
    def state():
        return {path: (path.read_text(), path.stat().st_mtime_ns) for path in tmp_path.iterdir()}

    first, second = writing.write_together(tmp_path, {"a.csv": "old", "b.csv": "old"})
    os.utime(first, (1e9, 1e9))
    before = state()
    hold(second, 99)
    with pytest.raises(InputError, match=r"b\.csv: Access is denied\. Is it open in another"):
        writing.write_together(tmp_path, {"a.csv": "new", "b.csv": "new"})
    assert state() == before
