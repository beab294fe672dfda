"""The ``nwfsp`` command. Each command imports what it needs when it is called, so --help is quick."""

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from pipeline.cli import board, check, compare, examples, inspect, instances, results, run, slurm, solve
from pipeline.console import say
from pipeline.execution.threads import ONE_THREAD

app = typer.Typer(
    help="Solvers and a benchmark for flowshops with sequence-dependent setup times, no-wait or with waits.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    board.board,
    inspect.inspect,
    solve.solve,
    check.check,
    compare.compare,
    solve.template,
    examples.examples,
    run.run,
    run.tune,
    slurm.slurm,
    results.status,
    results.failures,
    results.report,
    results.verify,
    results.merge,
):
    app.command()(command)
app.add_typer(instances.app, name="instances")


def _version(asked: bool) -> None:
    if asked:
        from nwfsp import __version__
        from pipeline.revision import code_digest

        print(f"nwfsp {__version__}+{code_digest()}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_version, is_eager=True, help="Print the version that each run records."),
    ] = False,
) -> None:
    pass


def main(program: typer.Typer = app, name: str = "nwfsp") -> None:
    """Exit with 0 if all is well, 1 if runs or checks failed, 2 for bad input and 130 if interrupted.

    If no plan keeps the hard rules, the status is 3.
    """
    # Imports and numba make many objects that stay. Looking for garbage among them took a seventh of a short command.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for variable, value in ONE_THREAD.items():
        os.environ.setdefault(variable, value)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that the terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.showwarning = lambda message, *_: _complain("note", message)
    # Notes are part of the answer, so they show whatever PYTHONWARNINGS says.
    warnings.filterwarnings("always", category=UserWarning, module=r"nwfsp\.|pipeline\.")
    try:
        status = program(sys.argv[1:] or ["--help"], prog_name=name, standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except Exception as error:
        status = _explain(error)
    if status == 130:
        _complain("interrupted", "stopped" + "; a run resumes with the same command" * (sys.argv[1:2] != ["solve"]))
    sys.exit(status)


def _explain(error: Exception) -> int:
    if hasattr(error, "format_message"):  # the parser's own errors
        _complain("error", error.format_message())
        return 2
    from nwfsp import AlgorithmError, Infeasible, InputError, OpenQuestions
    from pipeline.store import StoreError

    if isinstance(error, OSError) and error.filename:
        _complain("error", f"{error.filename}: {error.strerror}")
        return (
            2
            if isinstance(
                error,
                PermissionError | FileNotFoundError | NotADirectoryError | IsADirectoryError | FileExistsError,
            )
            else 1
        )
    if not isinstance(error, InputError | Infeasible | AlgorithmError | StoreError | OSError):
        raise error
    if isinstance(error, OpenQuestions):
        first, *rest = str(error).splitlines()
        _complain("error", first)
        say("\n".join(rest))
    else:
        _complain("error", error)
    return 3 if isinstance(error, Infeasible) else 2 if isinstance(error, InputError) else 1


def _complain(kind: str, message: object) -> None:
    say(f"{kind}: {' '.join(str(message).split())}")
