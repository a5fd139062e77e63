import json
from pathlib import Path

import pytest

import fieldtrial as ft
from fieldtrial.workflow.output.folder import RECORD, Folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_our_files_are_replaced_our_stale_ones_go_and_the_users_stay(tmp_path):
    Folder(tmp_path).write({"a.csv": b"1", "figures/old.png": b"1", "figures/edited.png": b"1"})
    (tmp_path / "notes.txt").write_bytes(b"mine")
    (tmp_path / "figures" / "edited.png").write_bytes(b"mine")
    Folder(tmp_path).write({"a.csv": b"2"})
    assert contents(tmp_path) == {"a.csv": b"2", "notes.txt": b"mine", "figures/edited.png": b"mine"}


def test_a_file_that_is_not_ours_stops_the_whole_write(tmp_path):
    Folder(tmp_path).write({"first.csv": b"1", "a.csv": b"1"})
    (tmp_path / "b.csv").write_bytes(b"mine")
    before = contents(tmp_path)
    with pytest.raises(ft.TrialError, match="was not written"):
        Folder(tmp_path).write({"first.csv": b"2", "a.csv": b"2", "b.csv": b"2"})
    assert contents(tmp_path) == before


@pytest.mark.parametrize("renames", range(4))
def test_a_write_stopped_at_any_point_leaves_whole_files_and_can_be_repeated(tmp_path, monkeypatch, renames):
    folder, new = Folder(tmp_path), {"a.csv": b"new", "b.csv": b"new"}
    folder.write({"a.csv": b"old", "b.csv": b"old"}, "old")
    allowed, rename = iter(range(renames)), Path.replace

    def interrupted(path, target):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", interrupted)
        folder.write(new, "new")
    assert set(contents(tmp_path).values()) <= {b"old", b"new"}
    assert folder.note() == (None if renames else "old")
    folder.write(new, "new")
    assert (contents(tmp_path), folder.note()) == (new, "new")


def test_a_full_disk_replaces_nothing(tmp_path):
    def too_much():
        yield b"some"
        raise OSError(28, "No space left on device")

    Folder(tmp_path).write({"a.csv": b"1", "b.csv": b"1"})
    with pytest.raises(ft.TrialError, match="No space left"):
        Folder(tmp_path).write({"a.csv": b"2", "b.csv": too_much()})
    assert contents(tmp_path) == {"a.csv": b"1", "b.csv": b"1"}


def test_neither_the_record_nor_a_link_reaches_outside(tmp_path):
    out = tmp_path / "out"
    Folder(out).write({"a.csv": b"1"})
    (tmp_path / "a.csv").write_bytes(b"1")
    record = json.loads((out / RECORD).read_text())
    record["files"]["../a.csv"] = record["files"]["a.csv"]
    (out / RECORD).write_text(json.dumps(record))
    Folder(out).write({"a.csv": b"2"})
    (out / "figures").symlink_to(tmp_path)
    with pytest.raises(ft.TrialError, match="not a folder of fieldtrial's"):
        Folder(out).write({"figures/b.png": b"2"})
    assert contents(tmp_path) == {"a.csv": b"1", "out/a.csv": b"2"}


def test_a_damaged_record_is_not_guessed_at(tmp_path):
    (tmp_path / RECORD).write_text("[]")
    with pytest.raises(ft.TrialError, match="cannot be read"):
        Folder(tmp_path).write({"a.csv": b"1"})
