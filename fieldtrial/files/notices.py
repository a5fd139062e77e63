"""The codes of the notices that the form of a file can draw."""

from enum import StrEnum, auto


class FileCode(StrEnum):
    ENCODING = auto()  # the file does not say its code page, and one was taken
    SHORT_LINES = auto()
    SHEET_NOT_READ = auto()  # a sheet that may hold plots is hidden, or unlike the others
    FORMULAS = auto()  # never calculated, or perhaps never
    MERGED = auto()  # one number stands for several plots
    TABLES = auto()  # how several tables belong together is in some doubt
    YEARS = auto()  # the sheets of several years are read as dates
