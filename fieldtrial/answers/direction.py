"""The guess that lower is better, which the commands, batches and the page make from a trait's header."""

from enum import StrEnum, auto

from fieldtrial.errors import Notice
from fieldtrial.options.advice import VOICE, Advice, Voice, named
from fieldtrial.words import quoted


class DirectionCode(StrEnum):
    GUESSED = auto()


def on_the_guess(trait: str, undo: Advice | None = None) -> Notice:
    """`undo` is for a function that has no `higher_is_better`."""
    undo = undo or Advice(higher_is_better=trait)
    way = f'choose "Higher is better" in {named("lower_is_better")}' if VOICE.get() is Voice.PAGE else f"use {undo}"
    text = (
        f"From its name, {quoted(trait)} was guessed to be a score of disease, pests, weeds or lodging, so the lowest "
        f"mean ranks first. Some scales have 9 for the best: if higher is better, {way}."
    )
    return Notice(DirectionCode.GUESSED, text, next(iter(undo)), advice=undo)
