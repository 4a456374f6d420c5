"""The `zfpa` command: thin wrappers over the library. Heavy imports wait until a command runs."""

import io
import sys
import warnings
from typing import Annotated

import typer

from ..errors import InputError, InputNote, ZfpaError
from ..support.display import printable
from ..version import __version__
from . import compile, course, datasets, paper, simulate, solve, stress, validate
from .common import BAD_INPUT, CHECK_FAILED, say

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    solve.solve,
    datasets.scenarios,
    datasets.generate,
    datasets.verify,
    datasets.export,
    validate.validate,
    simulate.simulate,
    stress.stress,
    paper.paper,
    course.course,
    compile.compile,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"zfpa {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Certified power allocation for zero-forcing OFDMA-SDMA.

    Exit codes: 0 done, 1 a check failed, 2 bad input, 3 the problem is infeasible.
    """


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # θ on a console that lacks it
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputNote)
            warnings.showwarning = lambda message, *where, **more: say(
                f"Note: {printable(str(message))}"
            )
            app(arguments, prog_name="zfpa", obj=arguments)
    except ZfpaError as error:
        say(f"Error: {printable(str(error))}")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else CHECK_FAILED)
    except OSError as error:
        say(f"Error: {error.strerror}: {error.filename}" if error.filename else f"Error: {error}")
        sys.exit(BAD_INPUT)
    except MemoryError:
        say("Error: there is not enough memory for a problem of this size.")
        sys.exit(BAD_INPUT)
