"""The colours of a Gantt chart. That of a family or a product does not depend on which others today's plan has."""

import colorsys
import zlib
from collections.abc import Iterable

from nwfsp.model.instance import Instance
from nwfsp.model.reading import Reading
from nwfsp.model.shop import Shop
from nwfsp.support.errors import InputError, unknown

COLOURS = (
    "#88CCEE", "#DDCC77", "#44AA99", "#EE99AA", "#BBCC33", "#BBAAEE", "#EE8866",
    "#99DDCC", "#6699CC", "#FFCC99", "#CC77BB", "#BBBBBB", "#AA9944", "#FFEE99",
)  # fmt: skip


def usual_colour(shop: Instance | Shop) -> str:
    """Return what the colours show unless the user chooses."""
    return "family" if isinstance(shop, Shop) and shop.has_families else "job"


def colour_groups(instance: Instance | Shop, colour: str) -> list[str]:
    """Return the name that each job is coloured by: its own, or that of its product or its family."""
    if colour not in ("job", "product", "family"):
        raise unknown("way to colour the chart:", colour, ("job", "product", "family"))
    if colour == "job":
        return list(instance.job_names)
    reading = instance.reading or Reading()
    for table in (own for own in reading.changeovers if own.kind.startswith(colour)):
        return list(map(str, table.labels))
    for kind in (own for own in (colour, "product") if own in reading.details):
        return [reading.details[kind][name] for name in instance.job_names]
    if colour == "family" and isinstance(instance, Shop) and instance.has_families:
        return [job.setup_family for job in instance.jobs]
    setups = instance.given_setups if isinstance(instance, Instance) else None
    if colour == "family" and setups and setups.families is not None:
        return [f"family {number}" for number in setups.families]
    raise _lacking(instance, colour)


def _lacking(shop: Instance | Shop, colour: str) -> InputError:
    return InputError(f"the chart cannot be coloured by {colour}, since the jobs of {shop.name} have none")


def palette_of(shop: Instance | Shop, groups: Iterable[str], colour: str) -> dict[str, str]:
    """Return the colour of each name. Jobs take the colours in turn.

    The families that the setups know take them in the order of the alphabet. Any other gets one that follows from its
    name alone.
    """
    if colour == "job":
        return {name: COLOURS[at % len(COLOURS)] for at, name in enumerate(dict.fromkeys(groups))}
    places = {name: at for at, name in enumerate(sorted(_known_names(shop, colour)))}
    return {
        name: COLOURS[places[name.casefold()] % len(COLOURS)] if name.casefold() in places else _colour_by_name(name)
        for name in sorted(set(groups))
    }


def _known_names(shop: Instance | Shop, colour: str) -> set[str]:
    if isinstance(shop, Shop) and shop.reading is None:
        return {name.casefold() for machine in shop.machines for pair in machine.setup or () for name in pair if name}
    for table in (own for own in (shop.reading or Reading()).changeovers if own.kind.startswith(colour)):
        return set(table.rows)
    return set()


def _colour_by_name(name: str) -> str:
    """Return a light colour, so that black text on it can be read."""
    rest, hue = divmod(zlib.crc32(name.casefold().encode(errors="replace")), 360)
    channels = colorsys.hls_to_rgb(hue / 360, 0.58 + 0.08 * (rest % 4), 0.45 + 0.15 * (rest // 4 % 3))
    return "#" + "".join(f"{round(255 * channel):02X}" for channel in channels)
