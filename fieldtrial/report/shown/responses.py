"""A response to a rate as a reader sees it: its equation, where it turns, and the tests of its parts."""

import numpy as np

from fieldtrial.findings.sentences import after_a_mean, decimals_for, p_in_words
from fieldtrial.report.formats import form_for, written
from fieldtrial.report.shown.factorial import caution, test_columns
from fieldtrial.report.shown.ranking import mean_text
from fieldtrial.report.shown.table import ReportTable, filled, minor, sentences, stacked, words
from fieldtrial.results.factorial import cross_of
from fieldtrial.results.factors import Factors
from fieldtrial.results.responses import LINE, PARABOLA, REMAINDER, Response
from fieldtrial.words import quoted

_PARTS = {LINE: "Straight line", PARABOLA: "Curvature (parabola)", REMAINDER: "Any other shape"}
_POWERS = ("", " x", " x\N{SUPERSCRIPT TWO}")
_MINUS = "\N{MINUS SIGN}"


def pictured(responses: list[Response]) -> dict[str, Response]:
    """Those that have an equation, by the name of their chart."""
    return {f"response_{number}": each for number, each in enumerate(responses, 1) if each.is_estimable}


def tables(responses: list[Response], factors: Factors | None = None) -> list[ReportTable]:
    return [_table(response, picture, factors) for picture, response in pictured(responses).items()]


def _table(response: Response, picture: str, factors: Factors | None) -> ReportTable:
    table, scale = response.table, response.finding.scale
    equations = ["" if part == REMAINDER else equation(response, part) for part in table.index]
    caption = sentences(
        f"Here x is {quoted(response.factor)}, and y is the mean{f' on {scale}' if scale else ''}.",
        "The means are averaged over the other factors." if len(cross_of(response.tables).names) > 1 else "",
        "Each equation is fitted by itself, and holds only between the rates that were tried.",
        "These tests can find a steady trend that the test of the whole factor misses.",
    )
    return ReportTable(
        f"Response to {response.factor}",
        filled(
            words("Part", table.index.map(_PARTS)), *minor(words("Equation", equations, "label")), *test_columns(table)
        ),
        caption,
        frame=stacked({response.factor: table}, "factor"),
        caution=caution(factors, response.factor) if factors else "",
        lead=sentences(_of_shape(response), _of_turn(response), _of_misfit(response), _of_weights(response)),
        picture=picture,
        legend="The points are the means, and the bars their 95% intervals.",
    )


def equation(response: Response, shape: str) -> str:
    """Each number has three figures, and more if the curve would otherwise be off by more than its means are."""
    reach, sed = np.abs(response.rates).max(), response.finding.tables.average_sed
    terms = []
    for power, value in enumerate(response.coefficients(shape)):
        needed = decimals_for(sed / reach**power) or 0
        decimals = max(needed, min(decimals_for(abs(value) / 10) or 0, needed + 2))
        terms.append(f"{_MINUS if value < 0 else '+'} {abs(value):.{decimals}f}{_POWERS[power]}")
    first, *rest = terms
    return " ".join(["y =", first.removeprefix("+ ").replace(" ", ""), *rest])


def _of_shape(response: Response) -> str:
    p, scale = response.table["p"], response.finding.scale
    end = f", with y on {scale}." if scale else "."
    if response.shape == PARABOLA:
        return f"The response is curved ({p_in_words(p[PARABOLA])}): {equation(response, PARABOLA)}{end}"
    if response.shape == LINE:
        return (
            f"The response has a slope ({p_in_words(p[LINE])}) and no clear curvature: {equation(response, LINE)}{end}"
        )
    if p.isna().all():
        return "The response cannot be tested."
    return "There is no clear slope or curvature."


def _of_turn(response: Response) -> str:
    if response.shape != PARABOLA:
        return ""
    turn = "peak" if response.coefficients(PARABOLA)[-1] < 0 else "lowest point"
    if (point := response.turning_point) is None:
        return f"Its {turn} lies outside the rates that were tried, so none is given."
    rate, finding = written(point[0], form_for(np.ptp(response.rates))), response.finding
    return f"Its {turn} is at x = {rate}, with a mean of {mean_text(finding, point[1])}{after_a_mean(finding)}."


def _of_misfit(response: Response) -> str:
    if not response.fits_badly:
        return ""
    return f"Take care: the means clearly depart from a parabola ({p_in_words(response.table.at[REMAINDER, 'p'])})."


def _of_weights(response: Response) -> str:
    if not (response.shape and response.has_uneven_errors):
        return ""
    return "Take care: every mean counts alike in this curve, although some are far less precise than others."
