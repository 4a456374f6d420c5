"""`zfpa paper`."""

from pathlib import Path
from typing import Annotated

from typer import Option


def paper(
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")],
    draws: Annotated[int, Option(help="Random channels for each point.")] = 200,
    seed: Annotated[int, Option(help="The random seed.")] = 0,
) -> None:
    """Recompute the source paper's tables, figures and claims."""
    from ..paper.study import write_study

    for claim in write_study(out, draws, seed, progress=True):
        print(f"{'holds' if claim.holds else 'FAILS'}  {claim.paper}\n       {claim.measured}")
    print(f"Open {out / 'index.html'} for the tables and figures.")
