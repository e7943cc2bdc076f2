"""The `reachcurve` command.

Commands import what they compute with only when they run, so that `--help` is instant.
"""

import io
import sys
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer

import reachcurve
from reachcurve.report.words import printable
from reachcurve.runtime.errors import ReachcurveError
from reachcurve.runtime.garbage import collect_garbage_rarely
from reachcurve_service.cli import fits, rankings, servers, studies, tools
from reachcurve_service.cli.study_flags import ACCOUNTS_HELP

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["--help", "-h"]})
app.command()(studies.demo)
app.command()(studies.inspect)
app.command()(fits.fit)
app.command(epilog=ACCOUNTS_HELP)(studies.plan)
app.command(epilog=ACCOUNTS_HELP)(studies.run)
app.command()(rankings.rank)
app.command()(servers.serve)
app.command()(servers.worker)
app.command()(tools.generate)
app.command()(tools.doctor)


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
    if arguments is None:
        arguments = sys.argv[1:]
        collect_garbage_rarely()
    if isinstance(sys.stdout, io.TextIOWrapper):  # an account's name must not stop an old console
        sys.stdout.reconfigure(errors="backslashreplace")
    command = typer.main.get_command(app)
    try:
        status = command.main(arguments or ["--help"], "reachcurve", standalone_mode=False)
    except typer.TyperException as error:
        _fail(error.format_message(), error.exit_code)
    except ReachcurveError as error:
        _fail(_with_flag(error, command, arguments))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except MemoryError:
        _fail("The machine ran out of memory; set a lower --memory-limit.")
    sys.exit(status or 0)


def _with_flag(error: ReachcurveError, root: Any, arguments: Sequence[str]) -> str:
    """The library names a field, such as `model.p` or `lists.mine`; add the flag that sets it."""
    message, names = str(error), (error.field or "").split(".")
    name = names[1] if names[0] == "model" and names[1:2] not in ([], ["type"]) else names[0]
    for parameter in getattr(root.commands.get(arguments[0]), "params", ()):
        if parameter.name == name and (flag := parameter.opts[0]) not in message:
            return f"{message} (see {flag})"
    return message


def _fail(message: str, status: int = 1) -> NoReturn:
    print(f"Error: {printable(message)}", file=sys.stderr)
    sys.exit(status)
