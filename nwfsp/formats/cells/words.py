"""The words that cells hold, such as yes, break or Line 2, in six languages."""

import re
import unicodedata
from functools import lru_cache

from nwfsp.formats.cells.units import split_basis, split_unit


def set_of(text: str) -> frozenset[str]:
    """The words of a text."""
    return frozenset(text.split())


MACHINE = set_of("""machine machines mach mc stage stages station stations workstation workcenter workcentre resource
    center centre equipment maschine maschinen stufe arbeitsplatz anlage poste etage maquina maquinas etapa estacion
    estacao estagio recurso macchina macchine stazione stadio risorsa""")
SETUP = set_of("""setup setups changeover changeovers ssd sdst rusten rustzeit rustzeiten ruestzeit ruestzeiten
    rustmatrix umrustung umrustzeit umrustzeiten reglage reglages changement changements preparacion cambio cambios
    preparacao troca trocas attrezzaggio attrezzaggi""")
START = set_of("start initial anfang beginn debut depart inicio inicial inizio iniziale")
UNIT = set_of("unit units einheit unite unidad unidade unita")
FACTORY = set_of("factory factories fabrik fabriken usine usines fabrica fabricas fabbrica fabbriche")
LINES = set_of("lines linien lignes lineas linhas linee")
LINE = LINES | FACTORY | set_of("line linie ligne linea linha")
SHIFT = set_of("""shift shifts open overtime schicht schichten schichtplan schichtmodell arbeitszeit arbeitszeiten
    sonderschicht uberstunden equipe equipes horaire horaires turno turnos horario horarios turni orario orari""")
OVERTIME = set_of("overtime extra open sonderschicht uberstunden straordinario")
ALL = frozenset({"*", "all", "alle", "tous", "toutes", "todas", "todos", "tutte", "tutti", "all machines"})
NO_LIMIT = frozenset({"inf", "infinity", "\u221e", "unlimited", "no limit", "any"})
BANS = set_of("forbidden prohibited banned blocked verboten gesperrt interdit prohibido proibido vietato")
PERMITS = set_of("allowed permitted erlaubt zulassig autorise permitido consentito")
STOP = set_of("""downtime downtimes stop stops stoppage stoppages closed closure closures shutdown outage breakdown
    holiday
    holidays break breaks lunch maintenance stillstand stillstande stillstandszeiten geschlossen wartung feiertag
    feiertage pause pausen mittagspause arret arrets ferme fermeture ferie feries pauses parada paradas cerrado festivo
    festivos descanso pausa pausas mantenimiento fechado feriado feriados intervalo manutencao fermo fermi fermate
    paragem paragens almoco almuerzo dejeuner pranzo fruhstuck betriebsurlaub
    chiuso chiusura chiusure festivi festivita manutenzione""")
SKIP = frozenset({"", "-", "\u2013", "\u2014", "n/a", "n.a.", "na"})  # among a job's times
YES = set_of("x y yes true 1 ok ja oui si sim \u2713 \u2714")
NONE = SKIP | set_of("none keine aucune ninguna nenhuma nessuna")
NO = NONE | set_of("n no false 0 nein non")
FILLER = set_of("""the of per on for in at and all unit net gross grand work sales production planned order date dates
    day unitaire unitario matrix table sheet dependent sequence der die des fur auf und je pro de du la le d l sur
    pour et del el en por y da do em e di per su matrice matriz tabelle tableau tabla tabela tabella""")
_JOINED = re.compile(r"\b(start|begin|end|finish|from|to)(time|date|day)\b", re.I)
COMPOUND = re.compile(r"(?<![a-z])(set|change|clean|tear)[ _-](up|over|down)(?![a-z]{2})", re.I)
_OTHER_UNIT = re.compile(
    r"[€$£¥%°]|(?:^|[(\[_ ])(?:pcs?|stk|pz|uds|kgs?|lbs?|tons?|tonnes?|mm|cm|m²|m³|ml|litres?|liters?|eur|usd|"
    r"gbp|chf|brl)\.?[)\]]?$|[(\[](?-i:g|t|l|ft|m2|m3)[)\]]",
    re.I,
)


@lru_cache(maxsize=4096)
def tokens(text: str) -> tuple[str, ...]:
    """The words and numbers of a heading, without its unit, accents and case. ``OrderNo2`` has three."""
    bare = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(text[:200])[0]).replace("#", " no ").replace("°", " ")
    bare = _JOINED.sub(r"\1 \2", bare)
    plain = "".join(c for c in unicodedata.normalize("NFKD", bare.casefold()) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(COMPOUND, r"\1\2", plain)))


def has(text: str, words: frozenset[str]) -> bool:
    """Whether any of its words is one of these."""
    return not words.isdisjoint(tokens(text))


def says(text: str, words: frozenset[str], besides: frozenset[str] = frozenset()) -> bool:
    """Whether it has one of ``words``, and nothing else but fillers and those ``besides``."""
    return has(text, words) and all(word in words or word in besides or word in FILLER for word in tokens(text))


def has_other_unit(heading: str) -> bool:
    """Whether a heading gives pieces, money, a mass or a size, and is not just ``Oven 200°C``."""
    return bool(_OTHER_UNIT.search(split_basis(heading)[0])) and not re.search(
        r"\d\s*(?:[%°]|mm|cm|kg|ton|ml)", heading
    )
