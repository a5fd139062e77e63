"""The roles that a column can take. The command builds its flags from here, so nothing heavy is imported."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Role:
    """One part that a column can play in a trial."""

    name: str  # the keyword, the flag, and the column of `Trial.plots`
    headers: tuple[str, ...]  # the meanings in headers.toml that suggest the role, the surest first
    words: str  # its levels, as users call them
    _: KW_ONLY
    help: str
    label: str = ""  # on the page, where the name will not do
    on_every_plot: bool = True
    blank_on_fillers: bool = False  # harvested fillers commonly lack it
    blocks: bool = False  # whether an analysis may eliminate its effects
    places: bool = False  # whether it is a coordinate
    book_place: int | None = None  # among the columns of a field book


ROLE_TABLE = {
    role.name: role
    for role in (
        Role(
            "treatment",
            ("treatment", "entry", "name", "pedigree"),
            "treatments",
            help="the column of treatments",
            blank_on_fillers=True,
            book_place=6,
        ),
        Role(
            "rep",
            ("rep",),
            "replicates",
            help="the column of replicates",
            label="Replicate",
            blank_on_fillers=True,
            blocks=True,
            book_place=2,
        ),
        Role("block", ("block",), "blocks", help="the column of incomplete blocks", blocks=True, book_place=3),
        Role(
            "row",
            ("row", "range", "pass"),
            "rows",
            help="the column of field rows",
            blocks=True,
            places=True,
            book_place=4,
        ),
        Role(
            "col",
            ("col", "pass", "range"),
            "columns",
            help="the column of field columns",
            label="Column",
            blocks=True,
            places=True,
            book_place=5,
        ),
        Role(
            "panel",
            ("panel",),
            "panels",
            help="the column of stretches of ground that each have their own rows and columns",
            label="Panel (field)",
            book_place=1,
        ),
        Role("plot", ("plot",), "plots", help="the column of plot labels", label="Plot label", on_every_plot=False),
        Role(
            "check",
            ("check",),
            "checks",
            help="the column that marks checks",
            label="Check mark",
            on_every_plot=False,
            book_place=7,
        ),
        Role("date", (), "dates", help="the column of dates on which the same plots were scored", on_every_plot=False),
    )
}


def _names(has: Callable[[Role], object]) -> tuple[str, ...]:
    return tuple(name for name, role in ROLE_TABLE.items() if has(role))


def meanings_of(*names: str) -> tuple[str, ...]:
    """The meanings of the headers that suggest any of these roles."""
    return tuple(dict.fromkeys(meaning for name in names for meaning in ROLE_TABLE[name].headers))


ROLES = tuple(ROLE_TABLE)
# The page's name for each role of a column, by the option that gives it.
ROLE_MENU = {name: role.label or name.capitalize() for name, role in ROLE_TABLE.items()} | {
    "strata": "Main-plot label",
    "blocking": "Other blocks",
    "site": "Site or year",
    "trait": "Trait",
}
ON_EVERY_PLOT = _names(lambda role: role.on_every_plot)
BLOCKING = _names(lambda role: role.blocks)
AXES = _names(lambda role: role.places)
GROUPING = _names(lambda role: role.blocks and not role.places)
BOOK_ORDER = tuple(sorted(_names(lambda role: role.book_place), key=lambda name: ROLE_TABLE[name].book_place or 0))
