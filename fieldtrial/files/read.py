"""Read a trial from a file."""

from pathlib import Path

import pandas as pd

from fieldtrial.layout.trial import Trial


def read(path: str | Path, **roles: str) -> Trial:
    """The one trial in a delimited file."""
    frame = pd.read_csv(path, sep=None, engine="python", dtype=str)
    return Trial.from_frame(frame, name=Path(path).stem, **roles)
