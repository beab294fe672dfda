"""Users' own flowshops as bytes, which travel to the workers and are kept with the results."""

import hashlib
import io
import zlib
from typing import Any

import numpy as np

from nwfsp import InputError, Instance
from nwfsp.benchmarks import Benchmark, lookup
from nwfsp.model import hours
from nwfsp.model.limits import NO_DUE
from pipeline.experiment.planned import PlannedInstance


def pack(instance: Instance) -> bytes:
    """The times as consecutive ``.npy`` arrays, compressed with zlib.

    Processing comes first, then any setups. Each further array follows one that holds its name.
    """
    buffer = io.BytesIO()

    def save(array: np.ndarray) -> None:
        compact = array.dtype.kind != "f" and array.min() >= 0
        np.save(buffer, array.astype(np.min_scalar_type(int(array.max()))) if compact else array)

    def add(name: str, array: np.ndarray) -> None:
        np.save(buffer, np.array(name))
        np.save(buffer, array)

    save(instance.processing if instance.processing.ndim == 2 else instance.given_times)
    if setups := instance.given_setups or instance.forbidden:
        save(setups.with_infinity(instance.forbidden, 1, slice(None)))
        if setups.families is not None:
            add("families", setups.families)
    further = [name for name in ("initial_setup", "release") if getattr(instance, name).any()]
    for name in further if instance.due is None else [*further, "due", "weights"]:
        np.save(buffer, np.array(name))
        save(getattr(instance, name))
    if instance.is_plant:
        add("visits", instance.visits)
        add("closed", hours.as_rows(instance.closed))
    if instance.has_waits:
        for name in ("max_wait", "blocking"):
            add(name, getattr(instance, name))
    if instance.lines > 1:
        add("eligible", instance.eligible)
    if instance.closed_by_line:
        add("closed_by_line", hours.as_rows([periods for own in instance.closed_by_line for periods in own]))
    if instance.deadline is not None:
        add("deadline", np.where(instance.deadline < NO_DUE, instance.deadline, np.nan))
    if instance.forbidden_first.any():
        add("initial_setup", np.where(instance.forbidden_first, np.inf, instance.initial_setup))
    return zlib.compress(buffer.getvalue(), 1)


def kin_of(planned: PlannedInstance, packed: bytes | None) -> str:
    """Return a key that is equal for instances with the same processing times, which are not independent."""
    try:
        ticks = _benchmark(planned).processing() if packed is None else _stored_times(planned, packed)
    except (zlib.error, ValueError, EOFError):
        return planned.fingerprint  # `verify` reports a damaged copy
    times = np.nan_to_num(ticks / 10 ** (0 if packed is None else planned.decimals))
    return hashlib.sha256(repr(times.shape).encode() + times.tobytes()).hexdigest()[:16]


def _stored_times(planned: PlannedInstance, packed: bytes) -> np.ndarray:
    most = 4096 + 8 * planned.jobs * planned.machines * planned.lines  # the times come first, and the rest may be large
    return np.load(io.BytesIO(zlib.decompressobj().decompress(packed, most)))


def _benchmark(planned: PlannedInstance) -> Benchmark:
    benchmark = lookup(planned.name.partition(" ")[0])  # a flow may follow the name
    assert benchmark is not None
    return benchmark.in_flow(planned.flow)


def build(planned: PlannedInstance, packed: bytes | None) -> Instance:
    """Generate or unpack an instance, and check that it is the one that was planned."""
    if packed is None:
        instance = _benchmark(planned).build()
        instance = instance if planned.dated else instance.without_due_dates()
    else:
        try:
            data = zlib.decompress(packed)
        except zlib.error as error:
            raise InputError(f"the stored copy of {planned.name} is damaged: {error}") from None
        buffer = io.BytesIO(data)
        arrays: dict[str, Any] = {"processing": np.load(buffer)}
        while buffer.tell() < len(data):
            array = np.load(buffer)
            arrays |= {str(array): np.load(buffer)} if array.dtype.kind == "U" else {"setup": array}
        if (visits := arrays.pop("visits", None)) is not None:
            arrays["processing"] = np.where(visits, arrays["processing"], np.nan)
            arrays["closed"] = hours.from_rows(arrays["closed"], visits.shape[1])
        if (rows := arrays.get("closed_by_line")) is not None:
            periods = hours.from_rows(rows, (m := arrays["processing"].shape[-1]) * arrays["eligible"].shape[1])
            arrays["closed_by_line"] = [periods[first : first + m] for first in range(0, len(periods), m)]
        instance = Instance(**arrays, name=planned.name, decimals=planned.decimals)
    if instance.dated_fingerprint != planned.fingerprint:
        raise InputError(f"{planned.name} does not have the content that was planned")
    return instance
