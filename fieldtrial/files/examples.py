"""The small trials that come with the package."""

from pathlib import Path

from fieldtrial.files.read import read_all
from fieldtrial.layout.trial import Trial
from fieldtrial.options.advice import choose

_PACKAGE = Path(__file__).resolve().parents[1]


def example_path(name: str) -> Path:
    """An example's file: inside the package when installed from a wheel, beside it in a checkout."""
    folder = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
    files = {path.stem: path for path in sorted(folder.glob("*.csv"))}
    return files[choose(name.removesuffix(".csv"), list(files), "example", "name")]


def example(name: str = "lattice_square", *, site: str | None = None) -> Trial:
    """One of the small trials that come with the package.

    Parameters
    ----------
    name : str
        "lattice_square", "split_plot", "rust_scores" or "season", which are simulated, or "unequal_blocks" or
        "twin_pairs", tables from the literature.
    site : str, optional
        One of the sites of "season"; by default the first.

    Returns
    -------
    Trial

    Examples
    --------
    >>> len(ft.example().plots)
    196
    >>> ft.example("season", site="North").traits
    ['yield', 'height']
    """
    trials = read_all(example_path(name))
    return trials[choose(site, list(trials), "site", "site") if site else next(iter(trials))]
