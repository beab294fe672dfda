"""The parts that several forms of the board have."""

from collections.abc import Awaitable, Callable
from datetime import datetime
from typing import Any

from nicegui import events, ui

from nwfsp import InputError, Instance, Shop
from nwfsp.model.limits import MAX_FILE_BYTES
from nwfsp.model.plan import lanes_of
from nwfsp.model.time_units import SECONDS
from nwfsp.output.timetable import line_label, moment
from pipeline.board.plant import Hours
from pipeline.board.state import Board


def card(title: str, remark: str = "") -> ui.card:
    """Return a card with a heading."""
    with ui.card().props("flat bordered") as found:
        ui.label(title).classes("board-heading")
        if remark:
            ui.label(remark).classes("board-remark")
    return found


def upload(board: Board, label: str, take: Callable[[str, bytes], Awaitable[Any]]) -> None:
    """Offer to upload one file."""

    async def received(event: events.UploadEventArguments) -> None:
        element.reset()
        await take(event.file.name, await event.file.read())

    def refused() -> None:
        board.tell(f"The file holds more than the limit of {MAX_FILE_BYTES:,} bytes.", is_error=True)

    element = ui.upload(
        label=label, auto_upload=True, max_file_size=MAX_FILE_BYTES, on_upload=received, on_rejected=refused
    )
    element.props("flat bordered").classes("board-upload")


def date_input(label: str, value: datetime | None = None) -> ui.input:
    """Return a field for a date with its time. It shows seconds only if the value has some."""
    text = "" if value is None else value.isoformat(timespec="seconds").removesuffix(":00")
    return ui.input(label, value=text).props("type=datetime-local stack-label")


def date_in(field: ui.input) -> datetime:
    """Return the value of such a field."""
    try:
        return datetime.fromisoformat(field.value or "")
    except ValueError:
        raise InputError(f"enter a date and a time under '{field.label}'") from None


class TimeInput:
    """A point in time of a plan. It is a date if the shop has dates, and otherwise a number."""

    def __init__(self, label: str, shop: Instance | Shop, time: float | None = None) -> None:
        self._shop, self._is_dated = shop, bool(shop.start and shop.unit)
        self._field: Any
        if self._is_dated:
            self._field = date_input(label, None if time is None else moment(shop, time))
        else:
            self._field = ui.number(f"{label} ({shop.unit})" if shop.unit else label, value=time)

    def time(self) -> float:
        """Return it in the shop's unit."""
        if self._shop.start and self._shop.unit:
            return (date_in(self._field) - self._shop.start).total_seconds() / SECONDS[self._shop.unit]
        if self._field.value is None:
            raise InputError(f"enter a time under '{self._field.label}'")
        return float(self._field.value)

    def text(self) -> str:
        """Return it as a plant file has it."""
        return str(date_in(self._field)).removesuffix(":00") if self._is_dated else f"{self.time():.15g}"


class HoursForm:
    """A stop or an extra shift. An extra shift can bring people, of each skill that is not always there."""

    def __init__(self, shop: Instance | Shop) -> None:
        lanes = lanes_of(shop)
        self._lanes = [(lane.machine, lane.line if isinstance(shop, Instance) else None) for lane in lanes]
        names = [f"{machine} ({line_label(line)})" if line else machine for machine, line in self._lanes]
        kinds = {False: "Stop or breakdown", True: "Extra shift"}
        self._has_hours = any(len(lane.closed) for lane in lanes)
        with ui.row():
            self._is_open = ui.select(kinds, label="Kind", value=False)
            self._machine = ui.select({-1: "All machines", **dict(enumerate(names))}, label="Machine", value=-1)
        with ui.row():
            self._begin, self._end = date_input("From"), date_input("To")
        resources = shop.resources if isinstance(shop, Shop) else ()
        with ui.row().bind_visibility_from(self._is_open, "value"):
            skills = [resource.name for resource in resources if not isinstance(resource.capacity, int)]
            self._people = {skill: ui.number(f"Further {skill}", value=0, min=0, precision=0) for skill in skills}

    def hours(self) -> Hours:
        """Return what it says."""
        is_open, chosen = self._is_open.value, self._machine.value
        machine, line = (None, None) if chosen < 0 else self._lanes[chosen]
        people = {skill: int(field.value) for skill, field in self._people.items() if field.value and is_open}
        if is_open and not (self._has_hours or people):
            raise InputError("the machines are always open, so an extra shift would change nothing")
        return Hours(is_open, date_in(self._begin), date_in(self._end), machine, line, people)
