"""What the user says about a table, where its headers and cells do not say it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, TypedDict

from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import named
from fieldtrial.options.roles import ROLES
from fieldtrial.words import quoted

RoleHeader: TypeAlias = str | Literal[False] | None
NamesOrNone: TypeAlias = str | Iterable[str] | Literal[False] | None


class Keywords(TypedDict, total=False):
    """The keywords shared by `read`, `read_all` and `Trial.from_frame`."""

    treatment: str | Iterable[str] | None
    strata: NamesOrNone
    rep: RoleHeader
    block: NamesOrNone
    blocking: NamesOrNone
    row: RoleHeader
    col: RoleHeader
    panel: RoleHeader
    plot: RoleHeader
    check: RoleHeader
    date: RoleHeader
    site: NamesOrNone
    traits: NamesOrNone
    fillers: NamesOrNone
    missing: str | float | Iterable[str | float] | None
    decimal: str | None
    average: bool | None


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords in one form. Whatever is None, or absent from `roles`, is to be found from the table."""

    roles: dict[str, str | None] = field(default_factory=dict)  # None where the trial has no such role
    further_factors: tuple[str, ...] = ()  # after the one in `roles`
    strata: tuple[str, ...] | None = None
    blocking: tuple[str, ...] | None = None
    site: tuple[str, ...] | None = None
    traits: tuple[str, ...] | None = None
    fillers: tuple[str, ...] | None = None
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    average: bool | None = None
    # What the file's other trials show:
    factors_elsewhere: tuple[str, ...] = ()
    vary_elsewhere: frozenset[str] = frozenset()

    @classmethod
    def of(cls, keywords: Keywords) -> "ReadOptions":
        given: dict[str, Any] = {name: value for name, value in keywords.items() if value is not None}
        if unknown := sorted(set(keywords) - set(Keywords.__annotations__)):
            raise TypeError(f"unknown keyword {unknown[0]!r}; use {', '.join(Keywords.__annotations__)}")
        if given.get("decimal", ".") not in (".", ","):
            message = f"{named('decimal')} is '.' or ',', not {quoted(given['decimal'])}"
            raise TrialError(message, code=Fault.OPTION, option="decimal")
        factors = _names(given.pop("treatment", None))
        if factors is not None:
            given["treatment"] = factors[0] if factors else False
        blocks, blocking = _names(given.pop("block", None)), _names(given.get("blocking"))
        if blocks is not None and len(blocks) > 1:
            blocking = (*blocks, *(blocking or ()))
        elif blocks is not None:
            given["block"] = blocks[0] if blocks else False
        return cls(
            blocking=blocking,
            roles={role: None if _is_none(given[role]) else str(given[role]) for role in ROLES if role in given},
            further_factors=(factors or ())[1:],
            strata=_names(given.get("strata")),
            site=_names(given.get("site")),
            traits=_names(given.get("traits")),
            fillers=_names(given.get("fillers")),
            missing=texts(given.get("missing", ())),
            decimal=given.get("decimal"),
            average=bool(given["average"]) if "average" in given else None,
        )

    @property
    def named(self) -> list[str]:
        """Every column that the user has named."""
        roles = [*filter(None, self.roles.values()), *self.further_factors]
        return [*roles, *(self.strata or ()), *(self.blocking or ()), *(self.site or ()), *(self.traits or ())]


def _is_none(value: object) -> bool:
    return value is False or str(value).casefold() == "none"


def texts(value: Any) -> tuple[str, ...]:
    """One value or several, as text."""
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(str(item).strip() for item in (value if several else [value]))


def _names(value: Any) -> tuple[str, ...] | None:
    """An empty list, as a repeatable flag gives when it is absent, says nothing; only False says none."""
    names = () if value is None else texts(value)
    if value is False or (len(names) == 1 and _is_none(names[0])):
        return ()
    return names or None
