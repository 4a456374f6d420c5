"""Self-contained HTML pages. The templates escape everything that is put into them."""

import base64
import io
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure
from PIL import Image


def render(template: str, **values: Any) -> str:
    loader = PackageLoader(__name__, ".")
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return pages.get_template(template).render(**values)


def embedded(figure: Figure, kind: str) -> str:
    """The figure as an "svg" or "png" data address."""
    picture = io.BytesIO()
    figure.savefig(
        picture,
        format=kind,
        dpi=110,
        metadata={"Creator": None, "Date": None} if kind == "svg" else None,
    )
    if kind == "png":  # a palette takes a third of the bytes
        image, picture = Image.open(picture).convert("RGB"), io.BytesIO()
        image.quantize(64, dither=Image.Dither.NONE).save(picture, "png")
    media = "svg+xml" if kind == "svg" else kind
    return f"data:image/{media};base64,{base64.b64encode(picture.getvalue()).decode()}"
