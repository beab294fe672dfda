"""``nwfsp board``."""

import threading
import webbrowser
from contextlib import suppress
from importlib.util import find_spec
from typing import Annotated

import typer

from pipeline.console import printable, say


def board(
    file: Annotated[
        str | None, typer.Argument(metavar="[FILE]", help="A table of jobs, a plant file, or a board's folder.")
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="Listen on this port, not on any free one.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the link in a browser.")] = True,
) -> None:
    """Plan in the browser. The board keeps its state in a folder beside FILE, and never changes FILE itself."""
    from nwfsp import InputError

    if find_spec("nicegui") is None:
        raise InputError("the board needs more packages; install nwfsp with its extra, as in pip install '.[board]'")
    from pipeline.board.opening import open_board
    from pipeline.board.server import listen, serve

    def announce(link: str) -> None:
        print(printable(link), flush=True)
        say(f"The board is at that link, and its files are in {state.folder.path}. Press Ctrl-C to stop it.")
        if browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()

    with listen(port) as listener, suppress(KeyboardInterrupt):
        state = open_board(file)
        serve(state, listener, announce)
