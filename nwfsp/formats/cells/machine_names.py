"""Find the machines that the user names among those of a file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from nwfsp.formats.cells import words
from nwfsp.formats.cells.units import split_unit
from nwfsp.support.errors import InputError, unknown


def key(name: str) -> tuple[str, ...]:
    """Equal for spellings of one machine: ``Weld (min)`` and ``weld``; ``Machine 2``, ``M2`` and ``2``."""
    parts = words.tokens(name)
    if len(parts) == 2 and parts[1].isdecimal() and (parts[0] == "m" or parts[0] in words.MACHINE):
        return parts[1:]
    return parts or (name,)


def find_machine(name: str, machines: Sequence[str]) -> int | None:
    """The position of the one machine with this name, or failing that with a name like it."""
    for spelled in (str.casefold, lambda text: split_unit(text)[0].casefold(), key):
        found = [at for at, machine in enumerate(machines) if spelled(machine) == spelled(name)]
        if len(found) == 1:
            return found[0]
    return None


def pick_machines(named: Sequence[str], machines: Sequence[str] | int, where: object) -> tuple[list[int], list[str]]:
    """Return the positions of the ``named`` machines, and their names.

    For a file that names none, ``machines`` is their number. They are then picked by number, or all given names.
    """
    known = [str(number) for number in range(1, machines + 1)] if isinstance(machines, int) else machines
    found = [find_machine(name, known) for name in named]
    if None in found and isinstance(machines, int):
        if len(named) == machines and not all(key(name)[0].isdecimal() for name in named):
            return list(range(machines)), list(named)
        raise InputError(f"{where} has {machines} machines: name them all, or pick some by their numbers from 1")
    picked = [at for at in found if at is not None]
    if None in found:
        raise InputError(f"{where}: {unknown('machine', named[found.index(None)], filter(None, known))}")
    if len(set(picked)) < len(picked):
        raise InputError(f"{where}: the route {', '.join(named)} names a machine twice")
    return picked, [str(split_unit(known[at])[0] or known[at]) for at in picked]


@dataclass(frozen=True)
class Machines:
    """The machines of a shop, in the order of the route.

    ``groups`` has the machines that a further name stands for, such as a work centre. ``unused`` are the machines that
    the files have, but no job.
    """

    names: Sequence[str]
    groups: Mapping[str, list[int]] = field(default_factory=dict)
    unused: tuple[str, ...] = ()

    def find(self, name: str) -> list[int] | None:
        """Return the machines that a name stands for, or None if it is unknown."""
        known = {unused: list[int]() for unused in self.unused} | {name: [at] for at, name in enumerate(self.names)}
        known |= self.groups
        at = find_machine(name, names := list(known))
        return None if at is None else known[names[at]]

    def find_all(self, text: str) -> list[int] | None:
        """Return the same for a cell that may list several."""
        found = [self.find(text)]
        if found == [None]:
            found = [self.find(name) for name in re.split(r"\s*[,;/+&]\s*", text)]
        return None if None in found else [at for machines in found for at in machines or ()]
