"""Users' own instances as bytes, which travel to the workers and are kept with the results."""

import io
import zlib
from typing import Any

import numpy as np

from nwfsp import InputError, Instance
from nwfsp.benchmarks import lookup
from nwfsp.model import hours
from pipeline.experiment.planned import PlannedInstance


def pack(instance: Instance) -> bytes:
    """The times as consecutive ``.npy`` arrays, compressed with zlib.

    Processing comes first, then any setups. Each further array follows one that holds its name.
    """
    buffer = io.BytesIO()

    def save(array: np.ndarray) -> None:
        compact = array.dtype.kind != "f" and array.min() >= 0
        np.save(buffer, array.astype(np.min_scalar_type(int(array.max()))) if compact else array)

    save(instance.processing)
    if setups := instance.given_setups:
        save(setups.table)
        if setups.families is not None:
            np.save(buffer, np.array("families"))
            np.save(buffer, setups.families)
    further = [name for name in ("initial_setup", "release") if getattr(instance, name).any()]
    for name in further if instance.due is None else [*further, "due", "weights"]:
        np.save(buffer, np.array(name))
        save(getattr(instance, name))
    if instance.is_plant:
        for name, array in (("visits", instance.visits), ("closed", hours.as_rows(instance.closed))):
            np.save(buffer, np.array(name))
            np.save(buffer, array)
    if instance.has_waits:
        for name in ("max_wait", "blocking"):
            np.save(buffer, np.array(name))
            np.save(buffer, getattr(instance, name))
    if instance.lines > 1:
        np.save(buffer, np.array("eligible"))
        np.save(buffer, instance.eligible)
    return zlib.compress(buffer.getvalue(), 1)


def build(planned: PlannedInstance, packed: bytes | None) -> Instance:
    """Generate or unpack an instance, and check that it is the one that was planned."""
    if packed is None:
        benchmark = lookup(planned.name.partition(" ")[0])  # a flow may follow the name
        assert benchmark is not None
        instance = benchmark.in_flow(planned.flow).build()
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
        instance = Instance(**arrays, name=planned.name, decimals=planned.decimals)
    if instance.dated_fingerprint != planned.fingerprint:
        raise InputError(f"{planned.name} does not have the content that was planned")
    return instance
