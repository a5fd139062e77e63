"""Analyse a file as `fieldtrial analyse` does, and say what the page can offer of the outcome."""

import json
import shutil
from pathlib import Path
from typing import Any

from fieldtrial.answers.trial import flagged
from fieldtrial.web import recipe
from fieldtrial.web.faults import sentence
from fieldtrial.workflow.batch_index import BatchReport
from fieldtrial.workflow.comparing import want_of_memory
from fieldtrial.workflow.one_trial import TrialReport
from fieldtrial.workflow.progress import Progress
from fieldtrial.workflow.rendering import RESULTS
from fieldtrial.workflow.request import Request
from fieldtrial.workflow.trial_file import read_file
from fieldtrial.workflow.whole_file import analyse_file

_LONGEST_STEM = 40  # letters of the file's name in that of the folder


def run(path: Path, options: dict[str, Any], folder: Path, progress: Progress) -> dict[str, Any]:
    """The names of the files in the outcome are within `folder`."""
    request, out = Request.of(options), f"{path.stem[:_LONGEST_STEM]}-report"
    report = analyse_file(read_file(path, request), folder / out, progress)
    archive = Path(shutil.make_archive(str(folder / out), "zip", folder, out))
    files = [report.page, *sorted(each for each in report.folder.glob("[!.]*") if each.is_file())]
    if isinstance(report, TrialReport):
        python, found = recipe.python_for_trial(path.name, request, report.analysis, out), _of_trial(report)
    else:
        python, found = recipe.python_for_season(path.name, options, out), _of_season(report)
    return found | {
        "page": f"{out}/{report.page.name}",
        "files": [f"{out}/{each.name}" for each in dict.fromkeys(files)],
        "archive": archive.name,
        "command": recipe.command(path.name, options, out),
        "python": python,
    }


def _of_trial(report: TrialReport) -> dict[str, Any]:
    analysis = report.analysis
    lost = [f"The report is incomplete: {want_of_memory(analysis.lost)}."] if analysis.lost else []
    return {"outliers": [each | {"label": each["plot"]} for each in flagged(analysis)], "warnings": lost}


def _of_season(report: BatchReport) -> dict[str, Any]:
    outliers = [
        each | {"label": f"{entry.trial}:{each['plot']}"}
        for entry in report.entries
        if entry.failure is None
        for each in json.loads((report.folder / entry.path_of(RESULTS)).read_bytes())["outliers"]
    ]
    shortfalls = [f"{entry.trial}: {entry.shortfall}" for entry in report.entries if entry.shortfall]
    shortfalls += [sentence(season.shortfall) for season in report.seasons if season.shortfall]
    return {"outliers": outliers, "warnings": shortfalls}
