"""Self-contained HTML pages. The templates escape everything that is put into them."""

import base64
import io
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure
from PIL import Image

_DPI = 110
_LEAST_PIXELS = 620  # across


def render(template: str, **values: Any) -> str:
    """The page that a template in this folder makes of these values."""
    loader = PackageLoader(__name__, ".")
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return pages.get_template(template).render(**values)


def data_address(media_type: str, content: bytes) -> str:
    """A link that holds its own target."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def embedded_svg(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", dpi=_DPI, metadata={"Creator": None, "Date": None})
    return data_address("image/svg+xml", picture.getvalue())


def embedded_png(figure: Figure) -> str:
    """With a palette, which takes a third of the bytes."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=max(_DPI, _LEAST_PIXELS / figure.get_figwidth()))
    image = Image.open(picture).convert("RGB").quantize(64, dither=Image.Dither.NONE)
    smaller = io.BytesIO()
    image.save(smaller, "png")
    return data_address("image/png", smaller.getvalue())
