"""A worker of the page: it takes a task as a line of JSON, and answers with lines of progress and the outcome."""

import json
import os
import shutil
import signal
import threading
import traceback
from dataclasses import replace
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

from fieldtrial.answers.trial import flagged, yield_first
from fieldtrial.columns.table.scores import is_harm
from fieldtrial.errors import TrialError
from fieldtrial.files.examples import example_path
from fieldtrial.options.advice import Voice, speaking
from fieldtrial.repeated.summaries import summed_up_by
from fieldtrial.report.tables.files import RESULTS
from fieldtrial.results.json import plain
from fieldtrial.web import recipe, suggestions
from fieldtrial.web.faults import sentence, told
from fieldtrial.web.preview import look
from fieldtrial.words import Labels
from fieldtrial.workflow.batches.index import BatchReport
from fieldtrial.workflow.batches.job import as_fault
from fieldtrial.workflow.batches.run import analyse_file
from fieldtrial.workflow.requests.request import Request
from fieldtrial.workflow.trials.analyse import TrialReport, want_of_memory
from fieldtrial.workflow.trials.inputs import read_file
from fieldtrial.workflow.workers.progress import Progress

_LONGEST_STEM = 40  # letters of the file's name in that of the folder


def run(path: Path, options: dict[str, Any], folder: Path, progress: Progress) -> dict[str, Any]:
    """The names of the files in the outcome are within `folder`."""
    request, out = Request.of(options), f"{path.stem[:_LONGEST_STEM]}-report"
    report = analyse_file(read_file(path, _with_figures(request)), folder / out, progress)
    archive = Path(shutil.make_archive(str(folder / out), "zip", folder, out))
    files = [report.page, *sorted(each for each in report.folder.glob("[!.]*") if each.is_file())]
    if isinstance(report, TrialReport):
        python, found = recipe.python_for_trial(path.name, request, report.analysis, out), _of_trial(report)
    else:
        python, found = recipe.python_for_season(path.name, options, out), _of_season(report)
    for outlier in found["outliers"]:
        outlier["treatment"] = Labels({outlier["treatment"]: outlier.get("name", "")})(outlier["treatment"])
    found["outliers"] = _to_tick(found["outliers"])
    found["suggestions"] += [suggestions.BACK_TO_RECOMMENDED] if options.get("method") else []
    return found | {
        "page": f"{out}/{report.page.name}",
        "files": [f"{out}/{each.name}" for each in dict.fromkeys(files)],
        "archive": archive.name,
        "command": recipe.command(path.name, options, out),
        "python": python,
    }


def _to_tick(outliers: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Those of yield first. A plot's mean and area over dates stand once, and not at all if one date explains them."""
    of_dates = [each for each in outliers if summed_up_by(each["trait"]) == each["trait"]]
    sums: dict[tuple[str, str], dict[str, Any]] = {}
    for each in outliers:
        label, whole = each["label"], summed_up_by(each["trait"])
        if whole != each["trait"] and not any(
            one["label"] == label and one["trait"].startswith(f"{whole} ") for one in of_dates
        ):
            sums.setdefault((label, whole), each)
    order = yield_first(dict.fromkeys(each["trait"] for each in outliers))
    return sorted([*of_dates, *sums.values()], key=lambda each: order.index(each["trait"]))


def _with_figures(request: Request) -> Request:
    """The zip holds everything. SVG files cost no time, since the report has them already."""
    return replace(request, settings=replace(request.settings, figures=request.settings.figures or "svg"))


def _of_trial(report: TrialReport) -> dict[str, Any]:
    analysis = report.analysis
    lost = [f"The report is incomplete: {want_of_memory(analysis.lost)}."] if analysis.lost else []
    outliers = [each | {"label": each["plot"]} for each in flagged(analysis)]
    return {"outliers": outliers, "warnings": lost, "suggestions": suggestions.of_report(analysis.advised())}


def _of_season(report: BatchReport) -> dict[str, Any]:
    outliers = [
        each | {"label": f"{entry.trial}:{each['plot']}"}
        for entry in report.entries
        if entry.is_analysed
        for each in json.loads((report.folder / entry.path_of(RESULTS)).read_bytes())["outliers"]
    ]
    shortfalls = [f"{entry.trial}: {entry.shortfall}" for entry in report.entries if entry.shortfall]
    shortfalls += [sentence(season.shortfall) for season in report.seasons if season.shortfall]
    advised = [
        (summed_up_by(trait), notice.advice)
        for series in report.seasons
        for trait, combined in series.season.without_dates.traits.items()
        for notice in combined.notices
        if notice.advice
    ]
    # Treatments and main plots may differ between the sites, so only the advice for a trait holds for all.
    of_sites = [
        each for entry in report.entries for each in entry.findings.advised if not {"checks", "strata"} & {*each[1]}
    ]
    return {"outliers": outliers, "warnings": shortfalls, "suggestions": suggestions.of_report([*advised, *of_sites])}


class _Replies(Progress):
    def __init__(self, stream: IO[str]) -> None:
        self._stream = stream

    def send(self, **message: Any) -> None:
        print(json.dumps(plain(message)), file=self._stream, flush=True)

    def step(self, text: str) -> None:
        self.send(progress={"step": text})

    def trait(self, name: str, finished: int, total: int) -> None:
        stage = f"Trait {finished + 1} of {total}: {name}"
        self.send(progress={"stage": stage, "finished": finished + 1, "total": total + 1})  # then comes the report

    def count(self, finished: int, total: int) -> None:
        self.send(progress={"stage": f"{finished} of {total} trials are done", "finished": finished, "total": total})


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server to act on
    incoming, outgoing = _private_streams()
    tasks: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, tasks), daemon=True).start()
    replies = _Replies(outgoing)
    while True:
        task = json.loads(tasks.get())
        try:
            with speaking(Voice.PAGE):
                replies.send(done=_perform(task, replies))
        except Exception as error:
            if not isinstance(error, TrialError | MemoryError):
                traceback.print_exc()
            replies.send(fault=told(as_fault(error)))


def _perform(task: dict[str, Any], progress: Progress) -> dict[str, Any]:
    match task["kind"]:
        case "example":
            return {"name": Path(shutil.copy(example_path(task["name"]), task["folder"])).name}
        case "look":
            seen = look(Path(task["file"]), task["options"], task["change"], task["trial"])
            return seen | {"traits": yield_first(seen["traits"]), "scores": list(filter(is_harm, seen["traits"]))}
    return run(Path(task["file"]), task["options"], Path(task["folder"]), progress)


def _private_streams() -> tuple[IO[str], IO[str]]:
    """The pipes to the server, put where no library and no child process can read or print into them."""
    streams = os.fdopen(os.dup(0), encoding="ascii"), os.fdopen(os.dup(1), "w", encoding="ascii")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    return streams


def _listen(stream: IO[str], tasks: SimpleQueue[str]) -> None:
    """The pipe closes when the server has gone, and the work must not outlive it."""
    for line in stream:
        tasks.put(line)
    os._exit(0)


if __name__ == "__main__":
    main()
