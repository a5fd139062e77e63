"""Which trials of a batch are a series, and their answer across sites.

The sites of one file are combined unasked. Across files that takes asking, since "treatment 1" may be another
thing in each.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fieldtrial.answers.series import SeriesAnswer
from fieldtrial.workflow import members
from fieldtrial.workflow.combining import Combining, season, traits_of
from fieldtrial.workflow.entry import BatchItem
from fieldtrial.workflow.settings import Settings


@dataclass(frozen=True, eq=False)
class BatchSeries:
    season: SeriesAnswer
    reports: dict[str, str]  # the path of each site's own page
    settings: Settings  # those of its first trial
    asked: bool

    @property
    def shortfall(self) -> str:
        """Why it is not done, if that is a failure. Unasked, sites may well have nothing in common."""
        if lost := self.season.lost:
            return f"there was not enough memory to combine {', '.join(lost)}; run again when more is free"
        return self.obstacle if self.asked else ""

    @property
    def obstacle(self) -> str:
        """Why no trait could be combined, if none could."""
        if self.season.traits:
            return ""
        return f"Not combined: {next(iter(self.season.not_combined.values()), 'No trial was analysed.')}"


def seasons_of(entries: list[BatchItem], out: Path, combine: bool | None) -> Iterator[BatchSeries]:
    by_file: dict[str, list[BatchItem]] = {}
    for entry in entries:
        by_file.setdefault(entry.file, []).append(entry)
    if combine:
        only_file = next(iter(by_file)) if len(by_file) == 1 else ""
        yield _combined(only_file or out.resolve().name, entries, out, asked=True)
    elif combine is None:
        for file, own in by_file.items():
            if file and sum(entry.failure is None for entry in own) > 1:
                yield _combined(file, own, out, asked=False)


def _combined(name: str, entries: list[BatchItem], out: Path, *, asked: bool) -> BatchSeries:
    named = dict(zip(members.site_names((entry.file, entry.trial) for entry in entries), entries, strict=True))
    sites = {
        site: members.of_folder(out / entry.folder) if entry.failure is None else members.failure(entry.failure)
        for site, entry in named.items()
    }
    settings = entries[0].settings
    options = Combining(**{option: settings.comparing[option] for option in ("treatments", "adjust", "alpha")})
    reports = {site: entry.report for site, entry in named.items() if entry.failure is None}
    analysed = {line["trait"] for entry in entries for line in entry.findings.summary if line["method"]}
    traits = [trait for trait, spellings in traits_of(sites).items() if analysed.intersection(spellings)]
    return BatchSeries(season(name, sites, dict.fromkeys(traits, options)), reports, settings, asked)
