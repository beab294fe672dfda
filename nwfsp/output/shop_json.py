"""A general shop as JSON, for external programs and results folders. The keys are the fields of its classes."""

import hashlib
import json
import math
from datetime import datetime
from typing import Any

from nwfsp.model.reading import Reading
from nwfsp.model.shop import Job, Machine, Operation, Resource, Shop


def shop_as_json(shop: Shop) -> str:
    """Return all that decides the plans of a shop. Equal shops have the same text, whatever their names."""
    horizon = shop.reading and shop.reading.horizon
    document = {
        "machines": [
            {
                **vars(machine),
                "setup": [[*pair, time] for pair, time in (machine.setup or {}).items()],
                "closed": machine.closed or (),
            }
            for machine in shop.machines
        ],
        "resources": [{"name": resource.name, "capacity": resource.shifts} for resource in shop.resources],
        "jobs": [vars(job) | {"operations": list(map(vars, job.operations))} for job in shop.jobs],
        "unit": shop.unit,
        "start": shop.start and shop.start.isoformat(),
        "horizon": horizon.isoformat() if horizon else None,
    }
    return json.dumps(_plain(document), separators=(",", ":"))


def fingerprint_of(text: str) -> str:
    """Return the checksum of a shop that is given as JSON. Run ids and published values are found by it."""
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def shop_from_json(text: str | bytes, name: str) -> Shop:
    """Return the shop that `shop_as_json` describes."""
    document = json.loads(text)
    machines = [
        Machine(**keys | {"setup": {(before, after): _limit(time) for before, after, time in keys["setup"]}})
        for keys in document["machines"]
    ]
    resources = [
        Resource(keys["name"], [(begin, _limit(end), count) for begin, end, count in keys["capacity"]])
        for keys in document["resources"]
    ]
    jobs = [Job(**keys | {"operations": list(map(_operation, keys["operations"]))}) for keys in document["jobs"]]
    start, horizon = (document[key] and datetime.fromisoformat(document[key]) for key in ("start", "horizon"))
    return Shop(machines, jobs, resources, name, document["unit"], start, Reading(horizon=horizon))


def _operation(keys: dict[str, Any]) -> Operation:
    return Operation(max_wait=_limit(keys.pop("max_wait")), **keys)


def _limit(time: float | None) -> float:
    return math.inf if time is None else time


def _plain(value: Any) -> Any:
    """JSON has no infinity, so that becomes null. A whole number has one spelling."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float):
        return None if value == math.inf else int(value) if value.is_integer() else value
    return value
