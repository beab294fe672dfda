"""A flowshop in the layouts that the tuned kernels take. Each is built once, before any clock starts."""

from typing import cast

import numpy as np

from nwfsp.model.arrays import frozen
from nwfsp.model.instance import Instance
from nwfsp.search.flow.shop import Flow, Wide
from nwfsp.search.plant.rule import FREE, Plant, WaitingPlant
from nwfsp.support.remembering import remembered


@remembered
def line_arrays(shop: Instance) -> Plant:
    rows, row_of = shop.given_setups.rows if shop.given_setups else (None, None)
    setups = rows, shop.initial_setup
    plant = Plant.of(shop.shortest_times, shop.visits, setups, shop.release, shop.closed, row_of)
    if not shop.has_waits:
        return plant
    used = shop.visits.any(axis=0)
    if len(shop.under_way) == 1 and not len(shop.under_way[0].jobs):  # what remains of a plan
        first = plant.first + np.outer(shop.under_way[0].ready[used], np.arange(3) == FREE)
        plant = plant._replace(first=frozen(first))
    limit, blocking = (frozen(np.ascontiguousarray(own[..., used])) for own in shop.waits)
    return cast(Plant, WaitingPlant(*plant, limit, blocking))


@remembered
def flow_arrays(shop: Instance) -> Flow:
    """Return a shop with waits in the layout of `nwfsp.search.flow`, without skips, hours or dates."""
    setups = None
    if given := shop.given_setups:
        setups = given.table, np.arange(shop.num_jobs) if given.families is None else given.families
    initial = [shop.initial_setup] * shop.lines
    if shop.lines > 1 and shop.under_way:
        initial = [line.initial for line in shop.under_way]
    return Flow.of(shop.processing, shop.waits, setups, np.array(initial))


@remembered
def wide_arrays(shop: Instance) -> Wide:
    """Return a shop with waits in the layout of the beam search."""
    return Wide.of(flow_arrays(shop))
