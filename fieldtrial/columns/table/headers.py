"""What a header usually means, such as a role in the design, a site or a yield."""

import re
import tomllib
from functools import lru_cache
from pathlib import Path

from fieldtrial.words import squash

_WORDS = tomllib.loads(Path(__file__).with_name("headers.toml").read_text("utf-8"))
_LISTS = {
    part: {kind: " ".join(sources.values()).split() for kind, sources in kinds.items()}
    for part, kinds in _WORDS.items()
}
_MEANINGS = {word: meaning for meaning, words in _LISTS["meanings"].items() for word in words}
_RANKS = {word: rank for rank, word in enumerate(_MEANINGS)}
_HINTS = {kind: frozenset(words) for kind, words in _LISTS["hints"].items()}
_MONTHS = {name: place % 12 + 1 for place, name in enumerate(_LISTS["calendar"]["months"])}
_WORD = re.compile(r"[A-Z]{2,}(?![a-z])|[^\W\d_][^\W\d_A-Z]*")
_SEED_STORE = re.compile(r"seedlot|^tray|^managementfactor")
_GENERAL = ("tr", "tto", "modalite", "pruf", "pruef", "pgl", "variante", "behandlung", "tesi", "ent")
_NUMBERED = ("number", "num", "no", "nr", "id", "code", "numero", "nro", "nummer")
_ASIDE = re.compile(r"\(.*?\)|\[.*?\]")
_ONTOLOGY = re.compile(r"\|\s*\w+:\w+")
_APPLIED = re.compile(r"\|\s*\w+_TREATMENT:\w+")  # Breedbase heads a treatment as it does a trait
_ACROSS = ("col", "column", "range")
_SHORTEST_STEM = 4
# This ends the header of a trait whose name is that of a role.
AS_TRAIT = " (trait)"
_IDENTIFIER = re.compile(r"(?i:[\W_]id|dbid|uuid)$|[a-z]I[dD]$")
_DIMENSIONS = ("plotlen", "plotwid", "plotarea", "plotsize", "alleylength", "rowspacing")
# "Plant number" and "rows" are as likely to be counts, and "Plot (kg)" is a weight.
_TAKES_NO_ENDING = {"sample", "value", "x", "y"}
# As in "No. de parcela" and "Num bloc".
_NUMBER_OF = re.compile(r"(numero|num|nro|no|n)(de|du|di|da|do)?")
_TAKES_OPENING = {"treatment", "entry", "rep", "block", "plot"}
_TAKES_PLURAL = {"treatment", "rep", "block", "check", "other"}
_TAKES_NO_UNIT = {"plot", "subplot", "pedigree", "sample", "check", "site"}


@lru_cache(maxsize=4096)
def _look_up(header: str) -> tuple[str | None, int]:
    """A header's meaning, and the rank of its spelling."""
    if _APPLIED.search(header):
        return "other", 0
    if _ONTOLOGY.search(header) or len(header) > 200 or header.endswith(AS_TRAIT):
        return None, 0
    if found := _spelling(squash(header)):
        return found
    if (found := _spelling(squash(_ASIDE.sub("", header)))) and found[0] not in _TAKES_NO_UNIT:
        return found
    key = squash(header)
    is_other = _IDENTIFIER.search(header) or key.startswith(_DIMENSIONS) or _SEED_STORE.search(key)
    return ("other" if is_other else None), 0


def _spelling(key: str) -> tuple[str, int] | None:
    if key in _MEANINGS:
        return _MEANINGS[key], _RANKS[key]
    for ending in (*_NUMBERED, "name", "s"):
        word = key.removesuffix(ending)
        found = _MEANINGS.get(word)
        if found is None or (found not in _TAKES_PLURAL if ending == "s" else found in _TAKES_NO_ENDING):
            continue
        if found in ("treatment", "entry"):
            found = "entry" if ending in _NUMBERED else "treatment"
        return found, _RANKS[word]
    if (opening := _NUMBER_OF.match(key)) and (found := _MEANINGS.get(key[opening.end() :])) in _TAKES_OPENING:
        return "entry" if found == "treatment" else str(found), _RANKS[key[opening.end() :]]
    return None


def meaning(header: str) -> str | None:
    """A role, another kind of column that is no trait, or None for a header that could be a trait's."""
    return _look_up(header)[0]


@lru_cache(maxsize=4096)
def hint(header: str) -> str | None:
    """What a header's words suggest: "measured", "factor", "date" or nothing."""
    if is_management(header):
        return "factor"
    if _ONTOLOGY.search(header):
        return "measured"
    words = _words(header)
    if len(squash(_ASIDE.sub("", header))) > 1:  # the letter in "k1" or "plot y" says little
        words = [word for word in words if len(word) > 1]
    found = next((kind for kind in ("measured", "factor", "date") if _HINTS[kind].intersection(words)), None)
    return found or ("factor" if _shortens_factor(squash(header)) else None)


def _words(header: str) -> list[str]:
    return [squash(word) for word in _WORD.findall(_ASIDE.sub("", header))]


def _shortens_factor(key: str) -> bool:
    """Whether a header such as "irrigat" or "varied" starts a word for a factor, and no word for anything else."""
    if len(key) < _SHORTEST_STEM:
        return False
    words = [word for word in (*_MEANINGS, *frozenset.union(*_HINTS.values())) if word.startswith(key)]
    return bool(words) and all(word in _HINTS["factor"] or _MEANINGS.get(word) == "treatment" for word in words)


def is_management(header: str) -> bool:
    """Whether a header is one of Breedbase's for something that was applied to plots."""
    return squash(header).startswith("managementfactor") or _APPLIED.search(header) is not None


def is_scoring(header: str) -> bool:
    """Whether a header is like "DAS" or "sampling date", which tell when plots were scored and not when treated."""
    words = set(_words(header))
    return bool(words & _HINTS["scoring"]) and words <= _HINTS["scoring"] | _HINTS["date"] and hint(header) == "date"


def names_traits(header: str, levels: list[str]) -> bool:
    """Whether a column beside one of values names what was measured, by its header or else by its cells."""
    measured = [_HINTS["measured"].intersection(_words(level)) for level in levels]
    several = len({min(words) for words in measured if words}) > 1
    return squash(header) in _HINTS["variable"] or (several and 2 * sum(map(bool, measured)) >= len(levels))


def has_ontology(header: str) -> bool:
    """Whether a header is one of Breedbase's for a trait."""
    return _ONTOLOGY.search(header) is not None


def is_stage(header: str) -> bool:
    """Whether a header speaks of a stage of growth, such as heading, whose date is a measurement."""
    return bool(_HINTS["stage"].intersection(_words(header)))


def names_work(header: str) -> bool:
    """Whether a header speaks of something that is done to plots, such as sowing, scoring or harvest."""
    return bool(_HINTS["work"].intersection(_words(header)))


def dates_work(header: str) -> bool:
    """Whether a header is like "Harvest date" or "Sown on". "Days to harvest" and "Yield on harvest day" are traits."""
    words = set(_words(header))
    is_measured = words & (_HINTS["measured"] - _HINTS["work"] - _HINTS["generic"])
    return names_work(header) and not (is_stage(header) or is_measured) and bool(words & _HINTS["day"])


def month_of(word: str) -> int | None:
    """The number of the only month whose name, in some language, starts with these three or more letters."""
    key = squash(word)
    found = {month for name, month in _MONTHS.items() if len(key) >= len("may") and name.startswith(key)}
    return found.pop() if len(found) == 1 else None


def is_naming(header: str) -> bool:
    """Whether a header is like "Variety", "Description" or "Product", under which treatments have their names."""
    return meaning(header) in ("treatment", "name") or bool(_HINTS["naming"].intersection(_words(header)))


def names_identifier(header: str) -> bool:
    return bool(_HINTS["identifier"].intersection(_words(header)))


def describes_trait(label: str) -> bool:
    """Whether a label is like "Rating Type" or "Trait", beside which a line says what each column measures."""
    return meaning(label) == "variable" or squash(label) in _HINTS["variable"] | _HINTS["rated"]


def is_generic(header: str) -> bool:
    """Whether a header is like "Value" or "Score", which does not say what was measured."""
    return meaning(header) == "value" or squash(header) in _HINTS["generic"]


def is_visit(word: str) -> bool:
    """Whether a word is like "flowering" or "GS", by which a round of scoring may be named."""
    return squash(word) in _HINTS["stage"] | _HINTS["visit"]


def is_ordinal(word: str) -> bool:
    """Whether a word is like "second" or "2nd"."""
    key = squash(word)
    ending = key.lstrip("0123456789")
    return key in _HINTS["ordinal"] or (ending != key and ending in _HINTS["ordinal_ending"])


def is_statistic(header: str) -> bool:
    """Whether a header is like "Mean" or "SD", or starts so."""
    known = _HINTS["statistic"] | _HINTS["summary"] | _HINTS["middle"]
    return squash(header) in known or next(iter(_words(header)), "") in known


def is_remark(header: str) -> bool:
    return bool(_HINTS["remark"].intersection(_words(header)))


def is_axis(header: str) -> bool:
    """Whether a header is like "bed" or "position", which may give one of a plot's coordinates."""
    return any(squash(header).removesuffix(ending) in _HINTS["axis"] for ending in ("", *_NUMBERED))


def is_period(header: str) -> bool:
    return squash(header) in _HINTS["period"]


def is_place(header: str) -> bool:
    """Whether a header is a word such as "state", which may or may not tell trials apart."""
    return squash(header) in _HINTS["place"]


def is_summary(word: str) -> bool:
    """Whether a cell is a word such as Promedio or Summe."""
    return not word[-1:].isdigit() and squash(word) in _HINTS["summary"]


def is_middle(word: str) -> bool:
    """Whether a cell is a word such as Media, which means both the mean and medium."""
    return squash(word) in _HINTS["middle"]


def site_kind(header: str) -> str | None:
    """Whether a header of sites speaks of a "year" or of a "location"."""
    words = {squash(header).removesuffix(ending) for ending in ("", "name", *_NUMBERED)}
    return next((kind for kind, known in _LISTS["sites"].items() if words.intersection(known)), None)


def numbers_samples(header: str) -> bool:
    """Whether a header is like "plant number", which may number the plants of a plot or count them."""
    return any(_MEANINGS.get(squash(header).removesuffix(ending)) == "sample" for ending in _NUMBERED)


def axis_pairs(headers: list[str]) -> list[tuple[str, str]]:
    """Unknown headers that differ only in the word for an axis, as "prow" and "pcol" do."""
    keys = {squash(header): header for header in headers if meaning(header) is None}
    twins = ((header, key.replace("row", word)) for key, header in keys.items() if "row" in key for word in _ACROSS)
    return [(header, keys[twin]) for header, twin in twins if twin in keys]


def is_general(header: str) -> bool:
    """Whether a header speaks of treatments or entries in general, and not of genotypes."""
    return squash(header).startswith(_GENERAL)


def is_control(level: str) -> bool:
    """Whether a factor's level is a word for no treatment."""
    return squash(level) in _HINTS["control"]


# The meanings of the headers under which a table names its treatments.
NAMING = ("treatment", "entry", "name")


def with_meaning(headers: list[str], *meanings: str | None) -> list[str]:
    """The headers that have one of the meanings, the most usual spelling first."""
    return sorted((h for h in headers if meaning(h) in meanings), key=lambda h: (_look_up(h)[1], h))


_YIELD = re.compile(
    r"yield|yld|(?<![a-z])(gy|yd(ha)?|rend|rdt|rto)(?![a-z])|rendimi?ento|rendement|ertrag|opbrengst|produtividade"
    r"|урожа|产量|產量|収量|उपज"
)
_OF_GRAIN = re.compile(r"^(grain|seed|korn)|(de|en|em)?(grains?|granos?|graos?)$")
_SHARE = re.compile(r"%|pct|perc|porc|pourc|proz|loss")


def is_yield(header: str) -> bool:
    return bool(_YIELD.search(header.casefold()))


def is_plain_yield(header: str) -> bool:
    """Whether a header is like "Yld" or "Grain yield", and not like "Straw yield". It must have no unit."""
    return bool(_YIELD.fullmatch(_OF_GRAIN.sub("", squash(header))))


def is_harvested_amount(header: str) -> bool:
    """A yield, unless it is given as a share of something."""
    return is_yield(header) and not _SHARE.search(header.casefold())


def is_share(header: str) -> bool:
    """Whether a header speaks of a percentage, or of something that is nearly always given as one."""
    return bool(re.search(r"%|pct|perc|porc|pourc|proz", header.casefold()) or _HINTS["share"] & set(_words(header)))


def may_be_count(header: str) -> bool:
    """Whether nothing in a header says that its whole numbers were measured or scored."""
    return not (is_yield(header) or is_share(header) or _HINTS["uncounted"] & set(_words(header)))


def is_total(header: str) -> bool:
    """Whether a header is like "n" or "Seeds sown", which may say out of how many something was counted."""
    words = set(_words(header))
    return bool(words & _HINTS["total"]) and words <= _HINTS["total"] | _HINTS["counted"]
