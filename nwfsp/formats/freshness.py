"""The option and the column ``max_early``: a job may start at most so long before it is due."""

import numpy as np

from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.flows import Duration
from nwfsp.formats.questions import Findings
from nwfsp.model.instance import Instance
from nwfsp.model.limits import NO_DUE
from nwfsp.model.reading import Reading
from nwfsp.support.errors import InputError
from nwfsp.support.notes import some


def with_max_early(shop: Instance, usual: Duration | None, findings: Findings) -> Instance:
    """Return the shop with the release dates that follow. A job's own limit overrules the ``usual`` one."""
    reading = shop.reading or Reading()
    if usual is None and reading.max_early is None:
        return shop
    if reading.undated or (shop.due is None and shop.deadline is None):
        raise reading.undated or InputError(f"max_early needs due dates: {shop.name} has none")
    limits = np.full(shop.num_jobs, np.nan if usual is None else usual.in_unit_of(shop, "max_early"))
    if (own := reading.max_early) is not None:
        if (own < 0).any():
            raise InputError(f"the limit on earliness of {shop.job_names[int(np.nanargmin(own))]!r} is below 0")
        factor = SECONDS[reading.unit] / SECONDS[shop.unit] if reading.unit and shop.unit else 1
        limits = np.where(np.isnan(own), limits, own * factor)
    due, deadline = (np.full(shop.num_jobs, NO_DUE) if own is None else own for own in (shop.due, shop.deadline))
    due = np.where(due < NO_DUE, due, deadline)
    if undated := [shop.job_names[job] for job in np.flatnonzero((due >= NO_DUE) & np.isfinite(limits))]:
        findings.note(f"max_early has no effect on the jobs without a due date: {some(undated)}")
    earliest = np.ceil(np.where(due < NO_DUE, due, np.nan) - limits * 10**shop.decimals - 1e-6)
    held = earliest > shop.release
    shop = shop.changed(release=np.where(held, earliest, shop.release))
    reading.fresh = frozenset(shop.job_names[job] for job in np.flatnonzero(held))
    shop.reading = reading
    return shop
