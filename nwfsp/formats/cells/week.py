"""Days of the week and hours of the day, as people write them: ``Mon-Fri 06:00-12:00, 12:30-22:00``."""

import re
import unicodedata

from nwfsp.support.errors import InputError

DAY, WEEK = 86_400, 604_800
Span = tuple[int, int]  # seconds

_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montags dienstags mittwochs donnerstags freitags samstags sonntags",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miercoles jueves viernes sabado domingo",
    "segunda terca quarta quinta sexta sabado domingo",
    "lunedi martedi mercoledi giovedi venerdi sabato domenica",
)
_GROUPS = {
    "every ?day|daily|all|taglich|tous les jours|todos (?:los|os) dias|diario|tutti i giorni|ogni giorno": "0-6",
    "weekdays?|workdays?|wochentags|jours ouvres|laborables|dias uteis": "0-4",
    "week-?ends?|wochenende|fin de semana|fim de semana|fine settimana": "5-6",
}
_THROUGH = r"\s*[-\u2013\u2014]\s*|\s+(?:to|through|thru|bis|au|a|al|ate|as|alle)\s+"
_CLOCK = r"(\d\d?)(?:[:.h](\d\d)(?::(\d\d))?|(\d\d)|h)? ?(?:([ap])\.?m\.?|uhr|h)?"
_HOURS = re.compile(rf"(?<![\d:.])({_CLOCK})(?:{_THROUGH})({_CLOCK})", re.I)


def weekdays(text: str, beside: str = "") -> list[int]:
    """From Monday as 0. ``beside`` are the other days of the same file, which show its language."""
    plain, others = _plain(text), re.findall("[a-z]+", re.sub(_THROUGH, " ", _plain(beside)))
    parts = [part.split("-") for part in re.split(r"[\s,;/&+]+", re.sub(_THROUGH, "-", plain)) if part]
    readings = []
    for language in (names.split() for names in _NAMES):
        days = [[_day(word, language) for word in part] for part in parts]
        if days and all(len(own) < 3 and min(own) >= 0 for own in days):
            found = sorted({(own[0] + step) % 7 for own in days for step in range((own[-1] - own[0]) % 7 + 1)})
            readings.append((sum(_day(word, language) >= 0 for word in others), found))
    likeliest = [days for fit, days in readings if fit == max(readings)[0]]
    if not likeliest or any(days != likeliest[0] for days in likeliest) or re.search(r"\d", text):
        raise InputError(
            f"{text[:40]!r} names no days of the week; write them as Mon-Fri, or Sat, Sun"
            ", or set weekdays in a plant file"
        )
    return likeliest[0]


def _plain(text: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    for names, days in _GROUPS.items():
        plain = re.sub(rf"\b(?:{names})\b", days, plain)
    return re.sub(r"-feira|\.|^(?:from|von|du|de|da|dal) |\b(?:and|und|et|y|e)\b", " ", plain).strip()


def _day(word: str, language: list[str]) -> int:
    if word.isdecimal():  # from a group
        return int(word)
    fitting = [day for day, name in enumerate(language) if len(word) > 1 and f"{name}s".startswith(word)]
    return fitting[0] if len(fitting) == 1 else -1


def time_of_day(text: str) -> int | None:
    """Seconds from midnight, for ``06:00``, ``6``, ``6.30``, ``0630``, ``6h30`` or ``2 pm``."""
    if not (match := re.fullmatch(_CLOCK, text.strip(), re.I)):
        return None
    hour, minute, second = int(match[1]), int(match[2] or match[4] or 0), int(match[3] or 0)
    seconds = 3600 * (hour % 12 + 12 * (match[5] in "pP") if match[5] else hour) + 60 * minute + second
    if seconds > DAY or max(minute, second) > 59 or (match[5] and hour > 12):
        raise InputError(f"{text!r} is not a time of day")
    return seconds


def span(begin: int, end: int) -> Span:
    """One that does not end after it begins runs into the next day."""
    return begin, end + DAY * (end <= begin)


def split_hours(text: str) -> tuple[str, list[Span]]:
    """The text without its ranges of hours, and those. In ``22:00-02:00, 02:30-06:00`` both are one night."""
    spans: list[Span] = []
    for match in _HOURS.finditer(text):
        begin, end = span(time_of_day(match[1]) or 0, time_of_day(match[7]) or 0)
        later = DAY * bool(spans and begin < spans[0][0] and begin + DAY < spans[-1][1] + DAY // 6)
        spans.append((begin + later, end + later))
    return _HOURS.sub(" ", text).strip(" ,;&+"), spans


def are_days(text: str) -> bool:
    """Return whether a text names days of the week."""
    try:
        return bool(weekdays(text))
    except InputError:
        return False
