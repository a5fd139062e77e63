"""A trait in which lower is better gets the report of its negative, with high and low exchanged."""

import re

import pandas as pd
import pytest

from tests.kinds import KINDS
from tests.report.pages import opened, text
from tests.report.test_agreement import terminal, typed

pytestmark = pytest.mark.slow

OPPOSITES = {"highest": "lowest", "above": "below", "higher": "lower", "Higher": "Lower"}
OPPOSITES |= {low: high for high, low in OPPOSITES.items()}
CASES = [(name, sites) for name, kind in KINDS.items() for sites in (0, 3) if not kind.is_logged]


@pytest.fixture(scope="module", params=CASES, ids=str)
def both(request, tmp_path_factory):
    """The trait has both signs, so that neither report gives a percentage of the checks."""
    kind, sites = KINDS[request.param[0]], request.param[1]
    frame, found = kind.frame(sites).drop(columns="height"), []
    frame["yield"] -= frame["yield"].mean()
    frame.loc[frame["yield"].idxmax(), "yield"] += 0.5
    options = {"method" if name == "methods" else name: value for name, value in kind.options.items()}
    for sign, direction in ((1, []), (-1, ["--lower-is-better", "yield"])):
        file = tmp_path_factory.mktemp("mirror") / "trial.csv"
        frame.assign(**{"yield": sign * frame["yield"]}).to_csv(file, index=False)
        flags = [*typed(kind.reading | {"method": "reml"} | options), *direction]
        shown = terminal("combine" if sites else "analyse", file, "--verbose", "--out", file.parent / "out", *flags)
        found.append((file.parent / "out", shown))
    return sites, found


def exchanged(words):
    return re.sub(r"\w+", lambda word: OPPOSITES.get(word[0], word[0]), words)


def without_signs(words):
    """The ends of a range change places."""
    words = re.sub(r"-(?=\d)", "", words)
    return re.sub(r"from ([\d.]*\d) to ([\d.]*\d)", lambda ends: str(sorted(ends.groups())), words)


def test_the_verdict(both):
    sites, found = both
    pages = [opened(out / ("across-sites.html" if sites else "report.html")) for out, _ in found]
    high, low = (text(next(each for each in page.iter() if each.get("class") == "verdict")) for page in pages)
    assert without_signs(exchanged(low)) == without_signs(high)
    for verdict, (_, shown) in zip((high, low), found, strict=True):
        assert verdict in shown


def test_the_tables(both):
    _, found = both
    books = [pd.read_excel(next(out.glob("*.xlsx")), sheet_name=None, engine="openpyxl") for out, _ in found]
    assert list(books[0]) == list(books[1])
    for name in books[0].keys() & {"Means", "Predictions", "Ranking", "Margins", "Summary", "LSDs"}:
        high, low = (book[name].drop(columns=["verdict", "cv"], errors="ignore") for book in books)
        low = low.rename(columns={"lower": "upper", "upper": "lower"})[high.columns]
        turned = low.columns.intersection(["mean", "mean_on_scale", "lower", "upper", "unadjusted", "predicted"])
        low[turned] *= -1
        unsigned = ["pc1", "pc2"]  # the biplot's axes point to high means, whichever end is good
        high, low = (each.drop(columns=unsigned, errors="ignore") for each in (high, low))
        pd.testing.assert_frame_equal(low, high, rtol=1e-5, atol=1e-6, obj=name)


def test_the_page(both):
    """Its first section has the same words in the same places, and a heat map the same colours."""
    sites, found = both
    high, low = (
        next(opened(out / ("across-sites.html" if sites else "report.html")).iter("section")) for out, _ in found
    )

    def marks(section):
        return [text(cell) for cell in section.iter("td") if cell.get("class") in ("name", "letters", "tag")]

    def colours(section):
        return [span.get("class") for cell in section.iter("td") for span in cell.iter("span")]

    def captions(section, turn=str):
        return [
            without_signs(turn(text(each)))
            for each in section.iter("p")
            if "letter" in text(each) or "key" in each.get("class", "")
        ]

    assert marks(high) == marks(low) != []
    assert colours(high) == colours(low)
    assert len(set(colours(high))) > 3 or not sites
    assert captions(low, exchanged) == captions(high) != []
