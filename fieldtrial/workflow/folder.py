"""Writing results so that no file is ever half-written, and none that is not ours is lost.

A hidden record in the folder holds the digest of each file that we wrote. A file with any other content,
be it a user's own or one of ours that they have edited, is never replaced.
"""

import hashlib
import json
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from fieldtrial.errors import Fault, TrialError

RECORD = ".fieldtrial.json"
_PLAIN_NAME = re.compile(r"(figures/)?[\w-]+\.\w+")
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
                raise refusal(f"cannot write to {self.path}: {nearest} is a file; choose another --out")
            if not os.access(nearest, os.W_OK | os.X_OK):
                raise refusal(f"cannot write to {self.path} (permission denied); choose another --out")
            known = self._record()["files"]
            for name in names:
                self._refuse_foreign(name, known.get(name, []))

    def write(self, files: Mapping[str, Content], note: Any = None) -> None:
        """Replace what we wrote here before with these files. The `note` is kept once all are in place."""
        self.check(files)
        known = self._record()["files"]
        with self._refusing(), self._drafted(files) as drafts:
            new = {name: [_digest(draft)] for name, draft in drafts.items()}
            # Stopped at any point from here on, each file is the old or the new one, and both are on record.
            self._keep({name: [*known.get(name, []), *new.get(name, [])] for name in known | new}, None)
            for name, draft in drafts.items():
                (self.path / name).parent.mkdir(exist_ok=True)
                draft.replace(self.path / name)
            for name in known.keys() - new.keys():
                if self._holds(name, known[name]):
                    (self.path / name).unlink()
            self._keep(new, note)
            for leftover in self.path.glob(_DRAFTS):
                leftover.unlink(missing_ok=True)

    def add(self, files: Mapping[str, bytes]) -> None:
        """Write files that are the user's from then on. Nothing is replaced but by the same bytes."""
        self.check(())
        with self._refusing():
            for name, content in files.items():
                if os.path.lexists(self.path / name) and not self._holds(name, [hashlib.sha256(content).hexdigest()]):
                    raise refusal(f"{self.path / name} is there already and is kept; move it, or choose another --out")
            with self._drafted(files) as drafts:
                for name, draft in drafts.items():
                    draft.replace(self.path / name)

    def note(self) -> Any:
        """The note of the last finished `write`, if all its files are still as they were written."""
        with self._refusing():
            record = self._record()
            return record["note"] if all(self._holds(*entry) for entry in record["files"].items()) else None

    def wrote(self, name: str) -> bool:
        try:
            return name in self._record()["files"]
        except TrialError:
            return False

    def _record(self) -> dict[str, Any]:
        try:
            record = json.loads((self.path / RECORD).read_bytes())
            files = {name: list(found) for name, found in record["files"].items() if _PLAIN_NAME.fullmatch(name)}
            return {"files": files, "note": record["note"]}
        except (FileNotFoundError, NotADirectoryError):
            return {"files": {}, "note": None}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise refusal(
                f"{self.path / RECORD} cannot be read, so it is not known which files may be replaced; "
                "choose another --out"
            ) from None

    def _keep(self, files: dict[str, list[str]], note: Any) -> None:
        with self._drafted(
            {RECORD: json.dumps({"format_version": 1, "files": files, "note": note}).encode()}
        ) as drafts:
            drafts[RECORD].replace(self.path / RECORD)

    def _holds(self, name: str, digests: list[str]) -> bool:
        path = self.path / name
        return not path.is_symlink() and path.is_file() and _digest(path) in digests

    def _refuse_foreign(self, name: str, digests: list[str]) -> None:
        path = self.path / name
        if path.parent != self.path and (path.parent.is_symlink() or path.parent.is_file()):
            raise refusal(f"{path.parent} is not a folder of fieldtrial's; move it, or choose another --out")
        if os.path.lexists(path) and not self._holds(name, digests):
            whose = "has been changed since fieldtrial wrote it" if digests else "was not written by fieldtrial"
            raise refusal(f"{path} {whose}, so it is kept; move it, or choose another --out")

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


def refusal(message: str) -> TrialError:
    return TrialError(message, code=Fault.OUTPUT, option="out")
