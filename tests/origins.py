"""Trials as the reader gives them from a file with names beside the codes, or with dates as a trait."""

from dataclasses import replace

from fieldtrial.files.read import read_each
from fieldtrial.layout.trial import origin_of


def with_origin(trial, **fields):
    """`fields` are `names` or `day_zero`."""
    return replace(trial, _origin=replace(origin_of(trial), **fields))


def reading_with(monkeypatch, **fields):
    """The commands then read every trial so."""

    def read(*arguments, **keywords):
        return {name: with_origin(trial, **fields) for name, trial in read_each(*arguments, **keywords).items()}

    monkeypatch.setattr("fieldtrial.workflow.requests.request.read_each", read)
