"""A fault as the page shows it."""

from typing import Any

from fieldtrial.errors import TrialError
from fieldtrial.options.advice import as_run_options
from fieldtrial.words import one_line


def told(error: TrialError) -> dict[str, Any]:
    """A question comes without its advice, since the page has a button for each answer."""
    is_question = bool(error.answers and error.seen)
    answers = [
        {"text": sentence(answer.text), "column": answer.column, "options": as_run_options(answer.options)}
        for answer in error.answers
    ]
    return {
        "code": error.code,
        "option": error.option,
        "text": f"{sentence(error.seen)}." if is_question else one_line(error),
        "answers": answers,
    }


def sentence(text: str) -> str:
    return one_line(text[:1].upper() + text[1:])
