"""`zfpa compile`."""

from typing import Annotated

from typer import Option


def compile(
    workers: Annotated[
        int | None, Option(min=1, help="The number of processes. [default: one for each core]")
    ] = None,
) -> None:
    """Compile all the fast routines now, so that no later run waits.

    They are kept in NUMBA_CACHE_DIR if that is set, or else in the package or the user's cache.
    """
    from ..precompile import compile_everything
    from ..support.cores import available_cores

    folder = compile_everything(workers or available_cores(), progress=True)
    print(f"The compiled code is in {folder}.")
