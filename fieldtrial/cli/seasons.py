"""A season's answer on the terminal."""

from dataclasses import replace

from markupsafe import Markup

from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.cli.telling import tell_part
from fieldtrial.cli.terminal import paragraph, say, table
from fieldtrial.report.shown import season_evidence, season_ranking
from fieldtrial.report.shown.columns import TextColumn
from fieldtrial.series.combined import Combined


def tell_season(season: SeriesAnswer, most: int, *, with_sites: bool = False) -> None:
    """Each trait's verdict and first treatments, and then the warnings. A batch tells of its sites itself."""
    for trait, combined in season.traits.items():
        say(f"\n== {trait} across the sites of {season.name} ==\n\n{paragraph(combined.verdict)}")
        _tell_trait(combined, most, with_sites)
    about = season.warnings(sites_told=not with_sites)
    warnings = [f"{', '.join(traits)}: {text}" if traits else text for text, traits in about.items()]
    if warnings:
        say("\n".join(["", *(paragraph(f"Warning: {text}") for text in warnings)]))


def _tell_trait(combined: Combined, most: int, with_sites: bool) -> None:
    for part in season_ranking.factor_parts(combined) if with_sites else ():
        tell_part(part)
    say(f"\n{_plain(season_ranking.ranked(combined)[0], most)}")
    if len(combined.means) > most:
        say(f"... the first {most} of {len(combined.means):,}")
    if with_sites:
        say(f"\n{_plain(season_evidence.sites(combined, {}), len(combined.sites))}")
    for line in season_evidence.standing_out(combined):
        say(paragraph(line))


def _plain(columns: list[TextColumn], most: int) -> str:
    """A page's table, without its bars and its markup."""
    return table(
        [
            replace(
                column, cells=[cell.striptags() if isinstance(cell, Markup) else cell for cell in column.cells[:most]]
            )
            for column in columns
            if column.kind != "bars"
        ]
    )
