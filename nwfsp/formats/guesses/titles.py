"""Which machines does a title or a heading name?"""

from collections.abc import Sequence

from nwfsp.formats.cells import words
from nwfsp.formats.cells.machine_names import find_machine, key
from nwfsp.formats.guesses import terms

_ENDINGS = ("ing", "er", "s", "ung", "en")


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
    usual = words.SETUP | terms.TIME | words.FILLER | terms.FROM | terms.TO | words.MACHINE | terms.PRODUCT | terms.JOB
    return sorted(found), [word for word in left if len(word) > 1 and word not in usual]


def _same_word(word: str, name: str) -> bool:
    """``welding`` and ``cutter`` name ``weld`` and ``cut``, and the other way round."""
    short, long = sorted((word, name), key=len)
    stems = (short, short.removesuffix("e"), short + short[-1:]) if len(short) > 2 else ()
    return word == name or any(long == stem + ending for stem in stems for ending in _ENDINGS)
