"""Units of time: their names in six languages, and exact conversion."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nwfsp.model.limits import MAX_DECIMALS
from nwfsp.model.time_units import SECONDS
from nwfsp.support.errors import InputError, unknown

_SPELLINGS = {
    "s": "s sec secs second seconds sek sekunde sekunden seconde secondes seg segundo segundos secondo secondi",
    "min": "m mn min mins minute minutes minuten minuto minutos minuti",
    "h": "h hr hrs hour hours std stunde stunden heure heures hora horas ora ore",
    "d": "d day days tag tage jour jours dia dias día días giorno giorni",
}
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_CLOCKS = {"h:mm": "h", "hh:mm": "h", "h:mm:ss": "h", "hh:mm:ss": "h", "m:ss": "min", "mm:ss": "min"}
_ALSO_WORDS = {"m", "d", "s", "h", "ore", "ora", "tag", "day", "dia", "día", "jour", "giorno", "second",
               "secondo", "std"}  # fmt: skip
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]{1,40})[)\]]")
_TRAILING = re.compile(r"(\s+(?:in|en|em)\s+|\s*[,/_]\s*|\s+)([^\W\d_]{1,9})\.?$", re.I)
_PER_PIECE = re.compile(r"\s*(?:/|\b(?:per|pro|par|por|je)\b).*", re.I)


_PER = r"(?:\s*/\s*|[ _](?:per|pro|par|por|je|al|an?|the)[ _])"
_WORD = r"[^\W\d_]{1,12}[\u00b2\u00b323]?\.?"
_BASIS = re.compile(rf"(?:(?<![^\W\d_])({_WORD}))?{_PER}(\d{{1,6}})? ?({_WORD})?(?=\s*(?:[)\]:]|\(|$))", re.I)
_MEASURES: dict[str, dict[float, str]] = {
    "piece": {1: """pc pcs pce piece pieces unit units each ea item items part parts stk stck st stuck stück teil
        einheit pièce pièces unité unités unite u ud uds un und pieza piezas unidad unidades pç pçs peça peças peca
        unidade pz pezzo pezzi unità unita"""},
    "batch": {1: "batch batches lot lots load charge chargen los fournée lote lotes lotto lotti"},
    "order": {1: "order job auftrag commande pedido orden ordem ordine"},
    "mass": {1: "g", 453.59237: "lb lbs", 1000: "kg kgs kilo kilos kilogram kilograms",
        10**6: "t ton tons tonne tonnes tonnen"},
    "volume": {1: "ml", 1000: "l litre litres liter liters litro litros litri", 10**5: "hl", 10**6: "m3 m\u00b3"},
}  # fmt: skip
_MEASURE_OF = {
    word: (kind, size) for kind, own in _MEASURES.items() for size, text in own.items() for word in text.split()
}
_MONEY = re.compile(
    r"[€$£¥]|\b(?:eur|euros?|usd|gbp|chf|brl|costs?|price|kosten|preis|co[uû]t|prix|cost[eo]|custo)\b", re.I
)


class Basis(NamedTuple):
    """A number is the time that ``many`` of a ``thing`` take; or for a ``rate``, how many are made in a ``unit``."""

    rate: bool
    unit: str | None
    many: int
    thing: str
    text: str


def measure_of(word: str) -> tuple[str, float] | None:
    """What a unit of quantity measures, and its size among those that measure the same."""
    return _MEASURE_OF.get(word.strip(" .").lower())


@lru_cache(maxsize=4096)
def split_basis(heading: str) -> tuple[str, Basis | None]:
    """A heading without ``min per piece``, ``s/100 pcs``, ``kg/h`` or the like, and what that says."""
    for match in _BASIS.finditer(heading[:200]):
        above, count, below = match[1] or "", int(match[2] or 1), match[3] or ""
        bracketed = heading[: match.start()].rstrip().endswith(("(", "["))
        if (unit := unit_of(below)) and not unit_of(above) and below.lower() != "m" and not _MONEY.search(heading):
            if not (bracketed or measure_of(above) or len(below) > 2 or below == "h"):
                continue
            rate, thing, named = (
                True,
                above if bracketed or measure_of(above) else "",
                bool(bracketed or measure_of(above)),
            )
        elif (unit := unit_of(above)) and (measure_of(below) or bracketed or match[2] or len(above) > 2):
            rate, thing, named = False, below, True
        elif len(below) > 1 and measure_of(below) and ("/" not in match[0] or above.lower() in ("time", "zeit")):
            rate, thing, named = False, below, False
        else:
            continue
        begin = match.start() + len(above) * (not named)
        rest = re.sub(r"[(\[]\s*[)\]]|\s(?:in|en|em)\s*$", "", heading[:begin] + heading[match.end() :]).strip(" ,_:")
        return rest, Basis(rate, unit, count or 1, thing.lower(), heading[begin : match.end()].strip())
    return heading, None


def parse_unit(text: str) -> tuple[str | None, Basis | None]:
    """Read the unit that a plant file gives to times, such as ``min``, ``s per 100 pcs`` or ``kg/h``."""
    match = re.fullmatch(r"(.*?)\s*(?:/|\bper\b)\s*([1-9]\d{0,5})?\s*(.*)", text.strip())
    if match is None:
        return named_unit(text), None
    above, many, below = match[1], int(match[2] or 1), match[3]
    if unit_of(below) and not unit_of(above) and (above or below.lower() != "m"):
        return unit_of(below), Basis(True, unit_of(below), many, above.lower(), text)
    unit = named_unit(above) if above else None
    return unit, Basis(False, unit, many, below.lower(), text)


def unit_text(unit: str | None, basis: Basis | None) -> str:
    """Write a unit as `parse_unit` reads it."""
    if basis is None:
        return unit or ""
    above, below = (basis.thing, basis.unit) if basis.rate else (unit or basis.unit, basis.thing)
    return " ".join(str(part) for part in (above, "per", basis.many > 1 and basis.many, below) if part)


def unit_of(word: str) -> str | None:
    """The unit that a word, alone, stands for."""
    word = word.strip(" ()[].").lower()
    return _UNIT_OF.get(word) or _CLOCKS.get(word)


def named_unit(word: object) -> str:
    """The unit that the user names."""
    if unit := _UNIT_OF.get(str(word).strip().lower()):
        return unit
    raise unknown("unit", str(word), SECONDS)


def split_unit(heading: str) -> tuple[str, str | None]:
    """A heading without its unit, and the unit: ``cut (min)``, ``cut [h]``, ``cut_min``, ``cut in minutes``."""
    heading, basis = split_basis(heading)
    if basis and basis.unit:
        return heading, basis.unit
    for match in _BRACKETED.finditer(heading):
        word = (_PER_PIECE.sub("", match[1]).split() or [""])[-1]
        whole = word == _PER_PIECE.sub("", match[1]).strip()
        label = len(word) == 1 and word.isupper() and not (word == "H" and heading.isupper())  # as in "Line (D)"
        if (unit := unit_of(word)) and not label and (whole or word.lower() not in _ALSO_WORDS):
            return (heading[: match.start()] + heading[match.end() :]).strip(), unit
    last = _TRAILING.search(heading[-30:])
    if last and (unit := unit_of(last[2])):
        word = last[2]
        if word.lower() not in _ALSO_WORDS or (last[1].strip() and word in ("h", "s", "ore", "Std")):
            return heading[: len(heading) - len(last[0])], unit
    return heading, None


def unit_in_titles(titles: Iterable[str]) -> str | None:
    """The one unit that titles name for the times below them, as in "Times in minutes"."""
    found = set()
    for title in titles:
        if not re.search(r"\d\s*[^\W\d_]+\W*$", title):  # "Shift of 8 hours" gives no unit
            found.add(split_unit(title.rstrip(":."))[1])
        found.update(map(unit_of, re.findall(r"\b(?:in|en|em)\s+([^\W\d_]{4,9}|min)\b", title, re.I)))
    found.discard(None)
    return found.pop() if len(found) == 1 else None


def most_common(units: Iterable[str | None]) -> str | None:
    """The shop's unit; of two that are equally common, the smaller."""
    counts = Counter(unit for unit in units if unit)
    return min(counts, key=lambda unit: (-counts[unit], SECONDS[unit]), default=None)


def rounded_up(times: np.ndarray, unit: str | None) -> tuple[np.ndarray, float]:
    """Those that no decimals can write, raised to a step of a second or finer; and that step."""
    scale = {"s": 10, "min": 100, "d": 10**5}.get(unit or "", 10**4)
    near = np.where(times % 1 == 0, times, np.round(times, MAX_DECIMALS))
    return np.where(np.isclose(times, near, rtol=1e-12, atol=1e-12), near, np.ceil(times * scale) / scale), 1 / scale


def exactly(arrays: list[np.ndarray], unit: str, fixed: bool) -> tuple[list[np.ndarray], str]:
    """Converted times without rounding noise: in ``unit``, or unless ``fixed`` the next smaller one that is exact."""
    for smaller in sorted((name for name in SECONDS if SECONDS[name] <= SECONDS[unit]), key=SECONDS.__getitem__)[::-1]:
        scaled = [array * (SECONDS[unit] // SECONDS[smaller]) for array in arrays]
        rounded = [np.where(np.trunc(array) == array, array, np.round(array, MAX_DECIMALS)) for array in scaled]
        if all(np.allclose(a, b, rtol=1e-13, atol=0, equal_nan=True) for a, b in zip(scaled, rounded, strict=True)):
            if fixed and smaller != unit:
                raise InputError(f"some times have no exact value in {unit}; use --unit {smaller}")
            return rounded, smaller
    raise InputError(f"some times have more than {MAX_DECIMALS} decimals, even in seconds")


def is_exact(values: np.ndarray) -> bool:
    """Whether they can be written with the decimals that a shop may have."""
    return bool(np.allclose(values, np.round(values, MAX_DECIMALS), rtol=1e-13, atol=0, equal_nan=True))
