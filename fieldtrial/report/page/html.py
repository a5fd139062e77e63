"""Filling in the templates of the pages."""

from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from fieldtrial.words import visible


def rendered(template: str, **context: Any) -> bytes:
    return _templates().get_template(template).render(context).encode()


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("fieldtrial.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: Markup(visible(value)) if isinstance(value, Markup) else visible(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
