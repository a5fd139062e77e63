"""Every output gives the same LSD, p, mean, leader and letters, for each kind of trial, alone and as a series.

What they should be is worked out here from the plot values and from the plain tables of a fit.
"""

import io
import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import fieldtrial as ft
from fieldtrial.cli import main
from tests.kinds import KINDS
from tests.report.pages import opened, shows, table, text

ALPHA, SITES = 0.01, 3


def typed(options):
    """As flags."""
    pairs = [(name, each) for name, value in options.items() for each in (value if type(value) is list else [value])]
    return [word for name, value in pairs for word in (f"--{name}", "none" if value is False else str(value))]


def terminal(*arguments):
    with redirect_stdout(io.StringIO()) as out:
        assert main(list(map(str, arguments))) == 0
    return out.getvalue()


@dataclass
class Expected:
    lsd: float | str
    p: float
    mean: float
    leader: str | None
    letters: dict

    @classmethod
    def of(cls, kind, leading, tested, mean):
        differ = kind.no_lsd != "ns"
        assert differ == (min(tested.test["p"], tested.terms["p"].min()) < ALPHA)
        assert differ or leading.random_treatments or leading.letters(alpha=ALPHA).nunique() > 1
        leader = leading.means["mean"].idxmax() if differ else None
        if len(tested.terms) > 1:  # in these factorials one factor has an effect, and there is no interaction
            (factor,) = tested.terms.index[tested.terms["p"] < ALPHA]
            leader = f"{factor} {leading.margin(factor).means['mean'].idxmax()}"
        return cls(
            kind.no_lsd or leading.lsd(ALPHA),
            tested.test["p"],
            mean,
            leader,
            leading.letters(alpha=ALPHA).to_dict() if differ else dict.fromkeys(leading.means.index, "a"),
        )

    def check(self, **said):
        """Text must show a number to its own last digit."""
        for name, value in said.items():
            expected = getattr(self, name)
            if isinstance(expected, float):
                assert shows(value, expected) if isinstance(value, str) else value == pytest.approx(expected, 1e-4), (
                    name
                )
            else:
                assert value == expected, name


def run(kind, folder, sites):
    frame = kind.frame(sites)
    frame.to_csv(file := folder / "trial.csv", index=False)
    options = {**kind.options, "alpha": ALPHA}
    if sites and "methods" in options:
        options["method"] = options.pop("methods")
    shown = terminal(
        "combine" if sites else "analyse", file, "--verbose", "--out", folder / "out", *typed(kind.reading | options)
    )
    first = shown.partition("== yield")[2].partition("== height")[0]
    return SimpleNamespace(kind=kind, frame=frame, file=file, options=options, out=folder / "out", terminal=first)


def in_own_unit(kind, mean):
    return float(np.exp(mean) if kind.is_logged else mean)


def trial_mean(kind, plots):
    """That of counts is their plain mean."""
    values = plots["yield"].mean() if "family" in kind.options else plots["yield"]
    return in_own_unit(kind, np.mean(np.log(values) if kind.is_logged else values))


@pytest.fixture(scope="module", params=KINDS)
def alone(request, tmp_path_factory):
    found = run(kind := KINDS[request.param], tmp_path_factory.mktemp("alone"), 0)
    trial = ft.read(found.file, **kind.reading)
    found.result = ft.compare(trial, "yield", **found.options)
    fit = found.result.recommended
    found.leading = found.result.predicted if request.param == "augmented" else fit
    tested = ft.compare(trial, "yield", **found.options | {"treatments": "fixed"}).recommended
    found.expected = Expected.of(kind, found.leading, tested, trial_mean(kind, found.frame))
    found.page = next(each for each in opened(found.out / "report.html").iter("section") if each.get("id") == "trait-1")
    found.json = json.loads((found.out / "results.json").read_bytes())["traits"]["yield"]
    found.book = pd.read_excel(found.out / "results.xlsx", sheet_name=None, engine="openpyxl")
    return found


@pytest.fixture(scope="module", params=KINDS)
def series(request, tmp_path_factory):
    found = run(kind := KINDS[request.param], tmp_path_factory.mktemp("series"), SITES)
    trials = ft.read_all(found.file, **kind.reading)
    found.result = found.leading = ft.combine(trials, "yield", **found.options)
    tested = ft.combine(trials, "yield", **found.options | {"treatments": "fixed"})
    found.expected = Expected.of(kind, found.result, tested, in_own_unit(kind, found.result.means["mean"].mean()))
    found.page = next(opened(found.out / "across-sites.html").iter("section"))
    (only,) = json.loads((found.out / "across-sites.json").read_bytes())["series"].values()
    found.json = only["traits"]["yield"]
    found.book = pd.read_excel(found.out / "across-sites.xlsx", sheet_name=None, engine="openpyxl")
    return found


def of_yield(frame):
    return frame[frame["trait"] == "yield"]


def letters_in(frame):
    return of_yield(frame).set_index("treatment")["letters"].to_dict()


def from_figures(figures):
    lsd = next(value for name, value in figures.items() if "LSD (1%)" in name)
    return {
        "lsd": lsd,
        "p": figures.get("p for treatments"),
        "mean": figures.get("Trial mean") or figures["Mean of all"],
    }


def check_verdict(found, verdict):
    """A factorial's verdict names the leading level of a factor, with the LSD of that factor."""
    factors = re.findall(r"[Tt]he levels of '(\w+)' differ \([^)]*\)\. '", verdict)
    named = re.findall(r"'([^']+)' (?:has|share) the highest", verdict)
    found.expected.check(leader=" ".join([*factors, *named]) or None)
    for lsd in re.findall(r"least significant difference is (\S+) at 1%", verdict):
        assert shows(lsd, found.leading.margin(factors[0]).lsd(ALPHA) if factors else found.expected.lsd)


def check_page(found):
    figures = {text(pair[0]): text(pair[1]) for pair in next(found.page.iter("dl"))}
    ranked = table(next(each for each in found.page.iter("table") if each.get("class") == "sortable"))
    found.expected.check(**from_figures(figures), letters=ranked.set_index("Treatment")["Letters"].to_dict())
    check_verdict(found, text(next(each for each in found.page.iter() if each.get("class") == "verdict")))


def printed_letters(shown, treatments):
    """The only word of small letters on each treatment's first line of a table."""
    found = {}
    for name in treatments:
        line = re.search(rf"^ *(?:\d+ +)?{re.escape(name)}  +(?:check)?(.*)$", shown, re.M)[1]
        (found[name],) = re.findall(r"\b[a-z][a-z\d]*\b", line.replace("the same on every plot", ""))
    return found


def check_terminal(found):
    line = next(line for line in found.terminal.splitlines() if "; LSD (1%)" in line or "; Average LSD" in line)
    found.expected.check(**from_figures(dict(pair.split(": ") for pair in line.split("; "))))
    found.expected.check(letters=printed_letters(found.terminal.partition(", ranked")[2], found.expected.letters))
    check_verdict(found, found.terminal)


def check_print(found, result):
    shown = str(result).partition("\nTreatments\n")[2]
    patterns = {"lsd": r"LSD \(1%\) (by \w+|[^,\s]+)", "p": r"p = ([^,\s]+)", "mean": r"Overall mean ([^,\s]+)"}
    found.expected.check(**{name: re.search(pattern, shown)[1] for name, pattern in patterns.items()})
    found.expected.check(letters=printed_letters(shown, found.expected.letters))
    assert "5%)" not in str(result)


def check_json(found, saved):
    (leader,) = saved["leaders"] or [None]
    lsd = saved["no_lsd"] if saved["lsd"] is None else saved["lsd"]
    found.expected.check(lsd=lsd, p=saved["p"], mean=saved["mean"], leader=leader, letters=saved["letters"])
    assert saved["alpha"] == ALPHA
    check_verdict(found, saved["verdict"])


def check_summary(found):
    line = of_yield(found.book["Summary"]).iloc[0]
    lsd, leader = line["no_lsd"] if np.isnan(line["lsd"]) else line["lsd"], line["leader"]
    found.expected.check(lsd=lsd, p=line["p"], mean=line["mean"], leader=None if pd.isna(leader) else leader)


def check_ranking(found, frame):
    """A treatment is with the best exactly when it shares a letter with the first."""
    found.expected.check(letters=letters_in(frame))
    lines = of_yield(frame).sort_values("rank")
    sets = [set(re.findall(r"[a-z]\d*", each)) for each in lines["letters"]]
    assert lines["with_best"].tolist() == [bool(each & sets[0]) for each in sets]


def check_margins(found, file):
    """Each factor has one LSD and one set of letters too, and neither where it was not found to differ."""
    margins, page = of_yield(pd.read_csv(found.out / file, dtype={"level": str})), text(found.page)
    lsds = of_yield(found.book["LSDs"])
    for name in ("a", "b"):
        margin, differs = found.leading.margin(name), found.leading.terms.at[name, "p"] < ALPHA
        lsd = margin.lsd(ALPHA) if differs else None
        lines, approximately = margins[margins["term"] == name], pytest.approx(lsd or np.nan, 1e-4, nan_ok=True)
        assert lines["letters"].tolist() == (margin.letters(alpha=ALPHA).tolist() if differs else ["a"] * len(lines))
        assert lines["lsd"].iloc[0] == approximately
        assert lsds.loc[lsds["term"] == name, "lsd"].item() == approximately
        assert found.json.get("recommended", found.json)["margins"][name]["lsd"] == pytest.approx(margin.lsd(ALPHA))
        assert (
            next(each["lsd"] or np.nan for each in found.json["tables"]["LSDs"] if each["term"] == name)
            == approximately
        )
        for shown in (page, found.terminal, str(found.leading)):
            said = re.search(rf"Means of {name}\b.*?LSD \(1%\):? ([^;\s]+)", shown, re.S)[1]
            assert shows(said, lsd) if differs else said == "ns"
    within = found.leading.margin("b", within="a").lsd(ALPHA)
    first = found.json["two_way"]["a:b"]["comparisons"][0]
    assert (first["factor"], first["within"], first["lsd"]) == ("b", "a", pytest.approx(within, 1e-3))
    assert lsds.loc[lsds["within"] == "a", "lsd"].item() == pytest.approx(within, 1e-3)


@pytest.mark.parametrize("check", [check_page, check_terminal, check_summary])
def test_a_trial(alone, check):
    check(alone)


@pytest.mark.parametrize("check", [check_page, check_terminal, check_summary])
def test_a_series(series, check):
    check(series)


def test_a_trial_in_python_and_json(alone):
    check_json(alone, alone.json)
    check_json(alone, alone.result.to_dict())
    check_print(alone, alone.result)
    check_print(alone, alone.leading)
    own = alone.json["predicted"] or alone.json["recommended"]
    assert own["lsd"] == (None if alone.kind.no_lsd == "by factor" else pytest.approx(alone.leading.lsd(ALPHA)))


def test_a_series_in_python_and_json(series):
    check_json(series, series.json)
    check_json(series, series.result.to_dict())
    check_print(series, series.result)
    series.expected.check(letters={name: line["letters"] for name, line in series.json["means"].items()})


def test_the_ranked_means_of_a_trial(alone):
    method, sheet = ("predicted", "Predictions") if alone.json["predicted"] else ("recommended", "Means")
    check_ranking(alone, pd.read_csv(alone.out / "means.csv").groupby("method").get_group(method))
    check_ranking(alone, alone.book[sheet])
    if "a" in alone.frame:
        check_margins(alone, "margins.csv")


def test_the_ranked_means_of_a_series(series):
    check_ranking(series, pd.read_csv(series.out / "across-sites.csv"))
    check_ranking(series, series.book["Ranking"])
    if "a" in series.frame:
        check_margins(series, "across-sites-margins.csv")


def test_the_table_of_all_traits(alone):
    """On a scale the LSD is marked, since it does not hold for the means above it."""
    on_scale = alone.kind.is_logged and not alone.kind.no_lsd
    page = table(next(opened(alone.out / "report.html").iter("section"))).set_index("Treatment")["yield"]
    assert page["LSD (1%)"].startswith("(") == on_scale
    alone.expected.check(lsd=page["LSD (1%)"].strip("()"), p=page["p"], mean=page["Trial mean"])
    sheet = alone.book["By trait"].set_index("treatment")["yield"]
    lsd = re.fullmatch(r"(\S+) \(natural log scale\)", sheet["LSD"])[1] if on_scale else sheet["LSD"]
    alone.expected.check(lsd=lsd, p=sheet["p"], mean=sheet["Trial mean"])


def test_the_overview_of_a_series(series):
    line = table(opened(series.out / "across-sites.html")).set_index("Trait").loc["yield"]
    leader = None if line["Ranked first"] == "no clear leader" else line["Ranked first"].partition(" (")[0]
    series.expected.check(mean=line["Mean"], p=line["p for treatments"], leader=leader)


def test_a_batch_agrees_with_the_series_and_with_each_site(series, tmp_path):
    with ThreadPoolExecutor(1) as executor:
        options = series.kind.reading | series.kind.options
        ft.batch(series.file, tmp_path, executor=executor, alpha=ALPHA, trait="yield", **options)
    (only,) = json.loads((tmp_path / "across-sites.json").read_bytes())["series"].values()
    check_json(series, only["traits"]["yield"])
    page = opened(tmp_path / "index.html")
    index = table(next(each for each in page.iter("section") if each.get("id") == "trials")).set_index("Trial")
    sites = next(found for found in map(table, page.iter("table")) if found.columns[0] == "Site").set_index("Site")
    for site, plots in series.frame.groupby("site"):
        (file,) = tmp_path.glob(f"*{site}/results.json")
        own = json.loads(file.read_bytes())["traits"]["yield"]
        expected = Expected(own["no_lsd"] or own["lsd"], own["p"], trial_mean(series.kind, plots), None, {})
        expected.check(lsd=index.at[site, "LSD (1%)"], p=index.at[site, "p"], mean=index.at[site, "Mean"])
        expected.check(mean=sites.at[site, "Trial mean"])
        expected.check(mean=own["mean"])
