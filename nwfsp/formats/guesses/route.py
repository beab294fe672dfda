"""Find the machines that the user names, in an option or in a title, among those of a file."""

from collections.abc import Sequence

from nwfsp.formats.cells.units import split_unit
from nwfsp.formats.guesses import words
from nwfsp.support.errors import InputError, unknown

_ENDINGS = ("ing", "er", "s", "ung", "en")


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


def pick_route(route: Sequence[str], machines: Sequence[str] | int, where: object) -> tuple[list[int], list[str]]:
    """The positions of the route's machines, and their names.

    For a file that names none, ``machines`` is their number: the route then picks by number, or names them all.
    """
    known = [str(number) for number in range(1, machines + 1)] if isinstance(machines, int) else machines
    found = [find_machine(name, known) for name in route]
    if None in found and isinstance(machines, int):
        if len(route) == machines and not all(key(name)[0].isdecimal() for name in route):
            return list(range(machines)), list(route)
        raise InputError(f"{where} has {machines} machines: name them all, or pick some by their numbers from 1")
    picked = [at for at in found if at is not None]
    if None in found:
        raise InputError(f"{where}: {unknown('machine', route[found.index(None)], filter(None, known))}")
    if len(set(picked)) < len(picked):
        raise InputError(f"{where}: the route {', '.join(route)} names a machine twice")
    return picked, [str(split_unit(known[at])[0] or known[at]) for at in picked]


def named_in(title: str, machines: Sequence[str]) -> tuple[list[int], list[str]]:
    """The machines that a title names, as in "Changeovers on weld", and its words that are left unexplained."""
    if title and (whole := find_machine(title, machines)) is not None:
        return [whole], []
    left: list[str] = list(words.tokens(title))
    found = []
    for at, machine in sorted(enumerate(machines), key=lambda pair: -len(key(pair[1]))):  # "Press 2" before "Press"
        parts = key(machine)
        for start in range(len(left) - len(parts) + 1):
            before = left[start - 1] if start else ""
            # A number or a letter names a machine only after a word such as "machine".
            introduced = before == "m" or before in words.MACHINE or before in words.SETUP
            short = len(parts) == 1 and (len(parts[0]) == 1 or parts[0].isdecimal())
            if all(map(_same_word, left[start:], parts)) and (introduced or not short):
                left[start : start + len(parts)] = [""] * len(parts)
                found.append(at)
                break
    usual = words.SETUP | words.TIME | words.FILLER | words.FROM | words.TO | words.MACHINE | words.PRODUCT | words.JOB
    return sorted(found), [word for word in left if len(word) > 1 and word not in usual]


def _same_word(word: str, name: str) -> bool:
    """``welding`` and ``cutter`` name ``weld`` and ``cut``, and the other way round."""
    short, long = sorted((word, name), key=len)
    stems = (short, short.removesuffix("e"), short + short[-1:]) if len(short) > 2 else ()
    return word == name or any(long == stem + ending for stem in stems for ending in _ENDINGS)
