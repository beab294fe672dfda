"""A shop in the layouts that the kernels take. Each is built once, before any clock starts."""

import numpy as np

from nwfsp.model.flowshop_routing import flowshop_routing
from nwfsp.model.instance import Instance
from nwfsp.model.routing import Routing
from nwfsp.model.shop import Shop
from nwfsp.model.shop_routing import shop_routing
from nwfsp.search.flow.shop import Flow, Wide
from nwfsp.search.states.line import Line, line_of
from nwfsp.support.remembering import remembered


@remembered
def routing_of(shop: Instance | Shop) -> Routing:
    """Return the tables of a shop. A flowshop must be from `Objective.shop`, and have no started jobs."""
    return shop_routing(shop) if isinstance(shop, Shop) else flowshop_routing(shop, 10**shop.weight_decimals)


@remembered
def line_arrays(shop: Instance, scale: int, with_setups: bool) -> tuple[Line, np.ndarray]:
    """Return a flowshop in the layout of `nwfsp.search.states`, with its times divided by ``scale``.

    The second array has the first state of each line.
    """
    return line_of(flowshop_routing(shop, scale, with_setups, one_line=True), shop.is_plant or shop.has_hard_rules)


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
