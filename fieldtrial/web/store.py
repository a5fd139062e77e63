"""The server's private folder. Each upload and each run has a numbered folder of its own in it."""

import shutil
from collections.abc import AsyncIterable
from itertools import count
from pathlib import Path

from fieldtrial import limits
from fieldtrial.errors import Fault, TrialError
from fieldtrial.words import quoted


class Store:
    def __init__(self, root: Path) -> None:
        self._root, self._numbers = root.resolve(), count(1)

    def new_folder(self) -> Path:
        (folder := self._root / str(next(self._numbers))).mkdir()
        return folder

    async def receive(self, name: str, pieces: AsyncIterable[bytes]) -> Path:
        """The file keeps its name, since that names the trial. One that does not arrive whole is not kept."""
        if Path(name).name != name or name in ("", "..") or "\0" in name:
            raise TrialError(f"{quoted(name)} cannot be the name of a file", code=Fault.FILE)
        path, size = self.new_folder() / name, 0
        try:
            with path.open("xb") as file:
                async for piece in pieces:
                    limits.check_file(size := size + len(piece))
                    file.write(piece)
        except BaseException:
            discard(path.parent)
            raise
        return path

    def key(self, path: Path) -> str:
        """What the page knows a file or folder by."""
        return path.relative_to(self._root).as_posix()

    def find(self, key: object) -> Path:
        try:
            path = (self._root / str(key)).resolve()
            if path.is_relative_to(self._root) and path.is_file():
                return path
        except (OSError, ValueError):
            pass  # no file can have such a name
        raise TrialError("that file is not here; choose your file again", code=Fault.UNKNOWN_NAME)


def discard(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
