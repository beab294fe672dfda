"""Tell the user of something that needs no answer."""

import warnings
from collections.abc import Sequence

from nwfsp.support.errors import InputWarning


def note(message: str) -> None:
    """Give an `InputWarning`, which the command prints as a note."""
    warnings.warn(message, InputWarning, stacklevel=2)


def some(names: Sequence[str], most: int = 5, between: str = ", ") -> str:
    """Return the first few names, and how many there are if that is not all."""
    if len(names) <= most:
        return between.join(names)
    return between.join([*names[:most], f"... ({len(names):,} in all)"])
