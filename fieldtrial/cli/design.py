"""`fieldtrial design`."""

from pathlib import Path
from typing import Any

from fieldtrial.cli.flags import among
from fieldtrial.cli.printing import say
from fieldtrial.designs.lattices import design
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.describe import describe
from fieldtrial.words import quoted
from fieldtrial.workflow.output.field_book import needs_workbook, sowing_files, sowing_warnings
from fieldtrial.workflow.output.folder import Folder


def run(flags: dict[str, Any]) -> int:
    names = _names(Path(flags["names"])) if "names" in flags else None
    trial = design(flags["kind"], treatments=names, **among(flags, ("side", "reps", "across", "seed")))
    trait, form = flags.get("trait", "yield"), flags.get("format", "csv")
    forced = form == "csv" and needs_workbook(trial, trait)
    files = sowing_files(trial, trait, "xlsx" if forced else form)
    if forced:
        say("The field book is a workbook, because in a CSV file some names would be taken for formulas.")
    Folder(flags["out"]).add(files)
    say(f"{trial.reading}\n{describe(trial)}\nWrote {', '.join(files)} in {flags['out']}")
    for warning in sowing_warnings(trial):
        say(f"Warning: {warning}")
    say(f"Fill in {quoted(trait)} in the field book or in the map, and give that file to fieldtrial analyse.")
    return 0


def _names(path: Path) -> list[str]:
    try:
        return [line.strip() for line in path.read_text("utf-8-sig").splitlines() if line.strip()]
    except OSError as error:
        raise TrialError(f"{path}: cannot open the file ({error.strerror})", code=Fault.FILE, option="names") from None
    except UnicodeDecodeError:
        raise TrialError(
            f"{path}: save the names as plain text in UTF-8, one a line", code=Fault.FILE, option="names"
        ) from None
