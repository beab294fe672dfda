"""``nwfsp solve``."""

import shlex
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import typer

from pipeline.console import say
from pipeline.options import taking
from pipeline.planning.solve_options import Input, SolveOptions

_STOPPING = "Stopping the search, to keep the best plan so far. Press Ctrl-C again to discard it."


@taking(SolveOptions)
def solve(instance: Input, options: SolveOptions) -> None:
    """Find the best plan for one shop. With two objectives, find the trade-offs between them.

    If the jobs have due dates, the tardiness comes first. Ties are broken by the makespan, or in a re-plan by the
    fewest moves, unless --then says otherwise. Ctrl-C stops the search, and the best plan so far is printed and
    written.
    """
    from nwfsp.running.interruption import Interruption
    from pipeline.planning.request import Request

    request = Request(instance, options)
    with _compiling_told(), Interruption(lambda: say(_STOPPING)) as interruption:
        request.answer()
    if interruption.pressed:
        raise typer.Exit(130)


def _compiling_told() -> AbstractContextManager[object]:
    from nwfsp.search.jit import before_compiling

    notice = "Compiling the solver for this kind of problem. That takes some seconds, once on each machine."
    return before_compiling(lambda: say(notice))


def template(file: Annotated[Path, typer.Argument(metavar="FILE.xlsx", help="A new file.")]) -> None:
    """Write a workbook to fill with your own data. It has orders, products, work centres and changeovers."""
    from nwfsp.output.template import write_template

    write_template(file)
    print(f"Wrote {file}. Try: nwfsp solve {shlex.quote(str(file))}")
