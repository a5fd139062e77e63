"""Writing results so that no file is ever half-written, and none that is not ours is lost.

A hidden record in the folder holds the digest of each file that we wrote. A file with any other content is
never replaced. If it is one of ours that the user has edited, the new one goes beside it under another name.
"""

import hashlib
import json
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

from fieldtrial.errors import Fault, TrialError
from fieldtrial.report.formats import is_name_letter

RECORD = ".fieldtrial.json"
_FILE_NAME = re.compile(r"(?:figures/)?(.+)\.\w+")


@dataclass(frozen=True)
class Owner:
    """The trial that a batch's folder belongs to. Results are sent on, so paths are kept only as digests."""

    file: str  # its name; empty for a trial that was given as an object
    trial: str
    path: str = ""
    path_from_out: str = ""  # which stays the same when the data and the results are moved together


@dataclass(frozen=True)
class Record:
    """`files` has the digests that each may have. `instead` says where a file went whose place an edited one holds."""

    files: dict[str, list[str]] = field(default_factory=dict)
    note: Any = None
    instead: dict[str, str] = field(default_factory=dict)
    owner: Owner | None = None

    @classmethod
    def of(cls, folder: Path) -> "Record":
        try:
            found = json.loads((folder / RECORD).read_bytes())
            files = {name: list(digests) for name, digests in found["files"].items() if _stays_inside(name)}
            instead = {name: other for name, other in found.get("instead", {}).items() if other in files}
            return cls(files, found["note"], instead, Owner(**found["owner"]) if found.get("owner") else None)
        except (FileNotFoundError, NotADirectoryError):
            return cls()
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise refusal(
                f"{folder / RECORD} cannot be read, so it is not known which files may be replaced; "
                "choose another folder"
            ) from None

    def encoded(self) -> bytes:
        return json.dumps({"format_version": 1, **asdict(self)}).encode()


def _stays_inside(name: str) -> bool:
    found = _FILE_NAME.fullmatch(name)
    return found is not None and all(map(is_name_letter, found[1]))


def refusal(message: str) -> TrialError:
    return TrialError(message, code=Fault.OUTPUT, option="out")


_EDITED = "edited"
_DRAFTS = ".fieldtrial-*.part"

Content = bytes | Iterable[bytes]


class Folder:
    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)

    def check(self, names: Iterable[str]) -> None:
        """Refuse now, before any work is done or anything made, what `write` would refuse."""
        with self._refusing():
            nearest = next(path for path in (self.path, *self.path.absolute().parents) if path.exists())
            if not nearest.is_dir():
                raise refusal(f"cannot write to {self.path}: {nearest} is a file; choose another folder")
            if not os.access(nearest, os.W_OK | os.X_OK):
                raise refusal(f"cannot write to {self.path} (permission denied); choose another folder")
            known = Record.of(self.path).files
            for name in names:
                self._refuse_foreign(name, known.get(name, []))

    def write(self, files: Mapping[str, Content], note: Any = None, owner: Owner | None = None) -> None:
        """Replace what we wrote here before with these files. The `note` is kept once all are in place."""
        self.check(files)
        before, places = Record.of(self.path), self.places(files)
        known, owner = before.files, owner or before.owner
        with self._refusing(), self._drafted({places[name]: content for name, content in files.items()}) as drafts:
            new = {name: [_digest(draft)] for name, draft in drafts.items()}
            # Stopped at any point from here on, each file is the old or the new one, and both are on record.
            self._keep(Record({name: [*known.get(name, []), *new.get(name, [])] for name in known | new}, owner=owner))
            for name, draft in drafts.items():
                (self.path / name).parent.mkdir(exist_ok=True)
                draft.replace(self.path / name)
            for name in known.keys() - new.keys():
                if self._holds(name, known[name]):
                    (self.path / name).unlink()
            instead = {name: place for name, place in places.items() if place != name}
            # An edited file stays on record with no digest of its own, so it is still known to be no trial.
            edited = {name: [_EDITED] for name in known.keys() - new.keys() if self._is_file(name)}
            self._keep(Record(edited | new, note, instead, owner))
            for leftover in self.path.glob(_DRAFTS):
                leftover.unlink(missing_ok=True)

    def places(self, names: Iterable[str]) -> dict[str, str]:
        """The name that `write` would give each file: its own, unless the user's edited one has that."""
        with self._refusing():
            known = Record.of(self.path).files
            return {
                name: next(place for place in _names_for(name) if self._may_write(place, known.get(place, [])))
                for name in names
            }

    def instead(self) -> dict[str, str]:
        """For each edited file that the last `write` left alone, the name of the one that it wrote instead."""
        return Record.of(self.path).instead

    def assign(self, owner: Owner) -> None:
        with self._refusing():
            if (record := Record.of(self.path)).owner != owner:
                self._keep(replace(record, owner=owner))

    def add(self, files: Mapping[str, bytes]) -> None:
        """Write files that are the user's from then on. Nothing is replaced but by the same bytes."""
        self.check(())
        with self._refusing():
            for name, content in files.items():
                if os.path.lexists(self.path / name) and not self._holds(name, [hashlib.sha256(content).hexdigest()]):
                    raise refusal(f"{self.path / name} is there already and is kept; move it, or choose another folder")
            with self._drafted(files) as drafts:
                for name, draft in drafts.items():
                    draft.replace(self.path / name)

    def note(self, may_be_edited: Iterable[str] = ()) -> Any:
        """The note of the last finished `write`, if its files are all there and, but for those named, unchanged."""
        with self._refusing():
            record = Record.of(self.path)
            passed = {*may_be_edited, *(name for name, digests in record.files.items() if digests == [_EDITED])}
            intact = (
                self._is_file(name) if name in passed else self._holds(name, digests)
                for name, digests in record.files.items()
            )
            return record.note if all(intact) else None

    def wrote(self, name: str) -> bool:
        try:
            return name in Record.of(self.path).files
        except TrialError:
            return False

    def _keep(self, record: Record) -> None:
        with self._drafted({RECORD: record.encoded()}) as drafts:
            drafts[RECORD].replace(self.path / RECORD)

    def _is_file(self, name: str) -> bool:
        return not (self.path / name).is_symlink() and (self.path / name).is_file()

    def _holds(self, name: str, digests: list[str]) -> bool:
        return self._is_file(name) and _digest(self.path / name) in digests

    def _may_write(self, name: str, digests: list[str]) -> bool:
        return not os.path.lexists(self.path / name) or self._holds(name, digests)

    def _refuse_foreign(self, name: str, digests: list[str]) -> None:
        path = self.path / name
        if path.parent != self.path and (path.parent.is_symlink() or path.parent.is_file()):
            raise refusal(f"{path.parent} is not a folder of fieldtrial's; move it, or choose another folder")
        if os.path.lexists(path) and not (digests and self._is_file(name)):
            raise refusal(f"{path} was not written by fieldtrial, so it is kept; move it, or choose another folder")

    @contextmanager
    def _drafted(self, files: Mapping[str, Content]) -> Iterator[dict[str, Path]]:
        """Each file in full under a hidden name, so that a full disk is met before anything is replaced."""
        drafts = {name: self.path / _DRAFTS.replace("*", secrets.token_hex(8)) for name in files}
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            for name, content in files.items():
                with drafts[name].open("xb") as file:
                    file.writelines([content] if isinstance(content, bytes) else content)
                    file.flush()
                    os.fsync(file.fileno())
            yield drafts
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise refusal(f"cannot write to {self.path} ({error.strerror or error})") from None


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _names_for(name: str) -> Iterator[str]:
    stem, _, suffix = name.rpartition(".")
    yield name
    yield f"{stem}-new.{suffix}"
    yield from (f"{stem}-new-{number}.{suffix}" for number in count(2))


def edited_warnings(instead: Mapping[str, str]) -> list[str]:
    return [
        f"{name} has been edited, so it is kept as it is and may be out of date; the results are in {other}."
        for name, other in instead.items()
    ]
