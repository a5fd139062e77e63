"""A fault as the page shows it."""

from typing import Any

from fieldtrial.errors import TrialError
from fieldtrial.words import one_line


def told(error: TrialError) -> dict[str, Any]:
    """A question comes without its flags, since the page has a button for each answer."""
    is_question = bool(error.answers and error.seen)
    answers = [
        {"text": sentence(answer.text), "column": answer.column, "options": _as_options(dict(answer.options))}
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


def _as_options(keywords: dict[str, object]) -> dict[str, object]:
    """The reader's `traits` is the option `trait`."""
    return {"trait" if name == "traits" else name: value for name, value in keywords.items()}
