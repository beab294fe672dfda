"""Any shop in the layout that `nwfsp.search.goals` takes, and bounds that hold for any shop."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from nwfsp.model.arrays import frozen
from nwfsp.model.instance import NO_DUE, Instance
from nwfsp.model.limits import FAR
from nwfsp.model.under_way import Previous
from nwfsp.search.goals.plan import GeneralShop
from nwfsp.search.plant.rule import CURSOR, FREE, ROW, Plant, WaitingPlant, ends_alone

_built: WeakKeyDictionary[Instance, GeneralShop] = WeakKeyDictionary()


def general_shop(shop: Instance) -> GeneralShop:
    """Return the arrays of a shop in which no job is under way. They are built once, before any clock starts."""
    if shop not in _built:
        _built[shop] = _build(shop)
    return _built[shop]


def _build(shop: Instance, with_setups: bool = True) -> GeneralShop:
    n, m = shop.visits.shape
    lines = [shop.on_line(line) for line in range(shop.lines if shop.lines_differ else 1)]
    visits = np.concatenate([own.visits for own in lines])
    used, release = np.flatnonzero(visits.any(axis=0)), np.tile(shop.release, len(lines))
    times = np.concatenate([own.processing for own in lines])
    # Each entry of the setups is doubled, and is odd if the changeover is forbidden. Equal rows are then shared.
    rows, row_of = np.zeros((m, 1, n), np.int8), np.zeros((m, n), np.int64)
    for own, factor in ((shop.given_setups, 2), (shop.forbidden, 1)):
        if own and with_setups:
            narrow = np.int32 if own.table.max() < 2**30 else np.int64
            rows, row_of = rows + own.rows[0] * narrow(factor), own.rows[1]
    setups = np.tile(rows, len(lines)), np.zeros((m, len(times)), np.int64)
    plant = Plant.of(times, visits, setups, release, shop.closed, np.tile(row_of, len(lines)))

    periods = [np.vstack([own.closed[k], [2 * FAR] * 2]) for own in lines for k in used]
    starts = np.zeros((shop.lines, len(used), 3), np.int64)
    starts[:, :, CURSOR] = np.cumsum([0, *map(len, periods[:-1])]).reshape(len(lines), -1)
    starts[:, :, ROW] = len(plant.setup) + np.arange(starts[:, :, ROW].size).reshape(shop.lines, -1)
    starts[:, :, FREE] = [own.ready[used] for own in shop.under_way] or 0
    firsts = np.concatenate([first_setups(shop, line)[:, used] for line in range(shop.lines)], axis=1)
    needed, counted, banned = np.tile(firsts, len(lines))
    setup = frozen(np.vstack([plant.setup >> 1, needed]))
    cost = setup if np.array_equal(needed, counted) else frozen(np.vstack([plant.setup >> 1, counted]))
    forbidden = frozen(np.vstack([(plant.setup & 1).astype(bool), banned.astype(bool)]))
    closed = frozen(np.concatenate(periods))
    base = plant._replace(setup=setup, closed=closed, steady=len(closed) == len(periods) and not release.any())
    whole: Any = base
    if shop.has_waits:
        limit = np.concatenate([own.waits.limit for own in lines])
        waits, blocking = (frozen(np.ascontiguousarray(own[..., used])) for own in (limit, shop.waits.blocking))
        whole = WaitingPlant(*base, waits, blocking)

    previous = shop.previous or Previous.of([], n)
    # Without the tardiness, due dates may hold fractions of a tick, and only guide the search.
    due, deadline = (np.full(n, NO_DUE) if own is None else own for own in (shop.due, shop.deadline))
    facts = np.column_stack([due, shop.whole_weights, deadline, previous.line, previous.rank]).astype(np.int64)
    return GeneralShop(
        whole,
        cost,
        forbidden,
        frozen(facts),
        shop.eligible,
        frozen(starts),
        n * shop.lines_differ,
        10**shop.weight_decimals,
        max((own.until for own in shop.under_way), default=0),
        n if previous.max_moves is None else min(n, previous.max_moves),
    )


def first_setups(shop: Instance, line: int) -> np.ndarray:
    """``[3, m, n]``: the setup that a first job still needs, the one that it counts, and whether it is forbidden."""
    if not shop.under_way:
        return np.array([shop.initial_setup, shop.initial_setup, shop.forbidden_first])
    fixed = shop.under_way[line]
    counted = np.where(fixed.awaited[:, None] == np.arange(shop.num_jobs), fixed.begun[:, :1], fixed.initial)
    return np.array([fixed.initial, counted, shop.forbidden_first if fixed.forbidden is None else fixed.forbidden])


def earliest_ends(shop: Instance) -> np.ndarray:
    """``[lines, n]``: when each job would end as the only one on a line, without a setup; FAR if it may not use it."""
    general, n = _built.get(shop) or _build(shop, with_setups=False), shop.num_jobs
    ends = [
        ends_alone(general.plant._replace(first=start))[line * general.stride :][:n]
        for line, start in enumerate(general.starts)
    ]
    return np.where(shop.eligible.T, ends, FAR)


def general_bound(shop: Instance, objective: str) -> int:
    """Return a value in ticks that no plan is below, in a shop in which no job is under way."""
    if objective == "setup":
        return _setup_bound(shop)
    if objective == "moves":
        return int(shop.previous.homeless(shop.eligible).sum()) if shop.previous else 0
    ends = earliest_ends(shop).min(axis=0)
    if objective == "makespan":
        return int(max(ends.max(), -(-shop.shortest_times.sum(axis=0).max() // shop.lines)))
    if objective == "flowtime":
        return int((ends - shop.release).sum())
    assert shop.due is not None
    return int(shop.whole_weights @ (np.maximum(0, ends - shop.due) // 10**shop.weight_decimals))


def _setup_bound(shop: Instance) -> int:
    """Each family needs a setup from another one on each machine, unless it is the first there on some line."""
    if not (setups := shop.given_setups):
        return 0
    families, total = np.arange(shop.num_jobs) if setups.families is None else setups.families, 0
    first = np.min([first_setups(shop, line)[1] for line in range(shop.lines)], axis=0)
    surely = np.all([shop.on_line(line).visits for line in range(shop.lines)], axis=0)
    for machine in range(shop.num_machines):
        table, present = setups.table[machine].astype(np.int64), np.unique(families[shop.visits[:, machine]])
        np.fill_diagonal(table, FAR)
        opening = np.full(len(table), FAR)
        np.minimum.at(opening, families[shop.visits[:, machine]], first[machine, shop.visits[:, machine]])
        needed = np.unique(families[surely[:, machine]])
        entry = table[np.ix_(present, needed)].min(axis=0, initial=FAR)
        savings = np.sort(np.maximum(0, entry - opening[needed]))[-shop.lines :]
        total += sum(entry.tolist()) - sum(savings.tolist())
    return total
