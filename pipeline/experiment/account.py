"""What was read from the files of one pattern, told once for files that are alike."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from nwfsp import Instance, describe
from nwfsp.formats.reading import facts


@dataclass
class _Alike:
    description: str
    sizes: list[tuple[int, int]]


class Account:
    """Keeps no instance, so a large folder takes no memory here."""

    def __init__(self) -> None:
        self._alike: dict[str, _Alike] = {}
        self._notes: dict[str, list[warnings.WarningMessage]] = {}

    @contextmanager
    def reading(self, path: str) -> Iterator[None]:
        """Hold back the notes on one file."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                yield
            finally:
                for note in caught:
                    pattern = re.sub(r"\b\d[\d,]*\b", "#", str(note.message).replace(path, ""))
                    self._notes.setdefault(pattern, []).append(note)

    def add(self, instance: Instance) -> None:
        """Count an instance among those that were read in the same way."""
        read = facts(instance)
        route = [name for name in read["route"] if not name.isdecimal()]
        setups = [len(read[key]) == instance.num_machines or read[key] for key in ("setups", "initial_setups")]
        key = repr([read["layout"], route, read["unit"], setups, read["dates"], read["ignored"], read["hours"]])
        key += read["flow"]
        if key not in self._alike:
            self._alike[key] = _Alike(describe(instance), [])
        self._alike[key].sizes.append((instance.num_jobs, instance.num_machines))

    def warn(self) -> None:
        """Give each kind of note once."""
        for first, *more in self._notes.values():
            likewise = f" (likewise {len(more):,} more)" if more else ""
            warnings.warn(f"{first.message}{likewise}", first.category, stacklevel=1)

    def lines(self) -> Iterator[str]:
        """The description of the first of each kind."""
        for alike in self._alike.values():
            sizes = " to ".join(dict.fromkeys("{}x{}".format(*size) for size in (min(alike.sizes), max(alike.sizes))))
            more = f" Likewise {len(alike.sizes) - 1:,} more ({sizes})." if len(alike.sizes) > 1 else ""
            yield alike.description + more
