"""A page as its reader sees it, and printed numbers held against exact ones."""

from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import pandas as pd

_VOID = {"meta", "img", "br"}


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, tag, attributes):
        self.tree.start(tag, dict(attributes))
        if tag in _VOID:
            self.tree.end(tag)

    def handle_endtag(self, tag):
        self.tree.end(tag)

    def handle_data(self, data):
        self.tree.data(data)


def opened(path):
    parser = _Parser()
    parser.feed(path.read_text("utf-8").rstrip())
    return parser.tree.close()


def text(element):
    return " ".join("".join(element.itertext()).split())


def under(section, heading):
    """The elements between the heading that starts so and the next."""
    found, inside = [], False
    for element in section:
        if element.tag == "h3":
            inside = text(element).startswith(heading)
        elif inside:
            found.append(element)
    return found


def table(element):
    """The first table within the element, as text."""
    first = next(element.iter("table"))
    heading, *lines = [[text(cell) for cell in line] for line in first.iter("tr")]
    return pd.DataFrame(lines, columns=heading)


def shows(cell, value):
    """Whether the text is the value, rightly rounded at its own last digit; nothing stands for no value."""
    if value is None or pd.isna(value):
        return cell == ""
    if cell.startswith("<"):
        return value < float(cell[1:])
    digits, _, power = cell.removesuffix("%").partition("e")
    half = 0.5 * 10.0 ** (int(power or 0) - len(digits.partition(".")[2]))
    exact = 100 * value if cell.endswith("%") else value
    return cell != "" and abs(float(cell.removesuffix("%")) - exact) <= half * (1 + 1e-6)


def assert_shown(found, expected):
    """`found` has exactly the columns or keys of `expected`, and each shows its numbers or holds its words."""
    assert list(found) == list(expected)
    for name, values in expected.items():
        single = isinstance(found[name], str)
        for cell, value in [(found[name], values)] if single else zip(found[name], values, strict=True):
            assert cell == value if isinstance(value, str) else shows(cell, value), (name, cell, value)
