"""The `reachcurve` command.

Commands import what they compute with only when they run, so that `--help` is instant.
"""

import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

import reachcurve
from reachcurve.presentation.words import printable
from reachcurve.errors import ReachcurveError
from reachcurve_service.cli import servers

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["--help", "-h"]})
app.command()(servers.serve)
app.command()(servers.worker)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"reachcurve {reachcurve.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Whom to approach in a follower graph so that your posts travel furthest."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command and exit. A user's mistake ends in one message, never in a traceback."""
    arguments = sys.argv[1:] if arguments is None else arguments
    command = typer.main.get_command(app)
    try:
        status = command.main(arguments or ["--help"], "reachcurve", standalone_mode=False)
    except typer.TyperException as error:
        _fail(error.format_message(), error.exit_code)
    except ReachcurveError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except MemoryError:
        _fail("The machine ran out of memory; set a lower --memory-limit.")
    sys.exit(status or 0)


def _fail(message: str, status: int = 1) -> NoReturn:
    print(f"Error: {printable(message)}", file=sys.stderr)
    sys.exit(status)
