"""Write the whole study to a folder."""

from pathlib import Path

from ..errors import InputError
from ..files.output.atomic import PathLike, write_text
from ..files.output.csv_files import write_csv
from ..kernels.jit_policy import always_compiled
from ..pages import render
from ..plots.style import save_figure
from ..support import checks
from ..support.progress import progress_bar
from ..version import software_versions
from .claims import Claim, claims
from .exhibits import exhibits
from .measurements import Measurements

_EXHIBITS = 15


def write_study(out: PathLike, draws: int, seed: int, progress: bool = False) -> list[Claim]:
    folder = Path(out)
    data = Measurements(
        checks.whole_number("draws", draws, least=5), checks.whole_number("seed", seed)
    )
    if (folder / "index.html").exists() and not (folder / "claims.csv").exists():
        raise InputError(f"{folder} has an index.html of its own. Choose another folder.")
    if folder.is_file():
        raise InputError(f"{folder} is a file. Choose a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    shown = []
    # Compiled however few the draws, because some exhibits compare times.
    with always_compiled(), progress_bar("Recomputing", _EXHIBITS, progress) as advance:
        for exhibit in exhibits(data):
            for suffix in ("pdf", "png"):
                save_figure(exhibit.figure, folder / f"{exhibit.name}.{suffix}")
            write_csv(folder / f"{exhibit.name}.csv", exhibit.header, exhibit.rows)
            shown.append(exhibit)
            advance(1)
        checked = claims(data)
    write_csv(folder / "claims.csv", Claim._fields, checked)
    page = render(
        "paper.html", data=data, exhibits=shown, claims=checked, versions=software_versions()
    )
    write_text(folder / "index.html", page)
    return checked
