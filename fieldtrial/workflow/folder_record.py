"""The hidden file in which a folder of results says what fieldtrial wrote there, and for which trial."""

import json
import re
from dataclasses import asdict, dataclass, field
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
                "choose another --out"
            ) from None

    def encoded(self) -> bytes:
        return json.dumps({"format_version": 1, **asdict(self)}).encode()


def _stays_inside(name: str) -> bool:
    found = _FILE_NAME.fullmatch(name)
    return found is not None and all(map(is_name_letter, found[1]))


def refusal(message: str) -> TrialError:
    return TrialError(message, code=Fault.OUTPUT, option="out")
