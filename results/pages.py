"""What the reports share. Each is one file, with no script and nothing to fetch."""

import base64
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from ..audit.findings import amount
from .chart import image_of


def page(template: str, **content: object) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["amount"] = lambda value: "–" if value is None else amount(value)
    return environment.get_template(template).render(**content)


def as_source(figure: Figure) -> str:
    """Of an image in a page."""
    return f"data:image/svg+xml;base64,{base64.b64encode(image_of(figure, 'svg')).decode()}"
