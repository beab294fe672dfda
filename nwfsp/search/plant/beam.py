"""Build many orders of whole jobs side by side, a position at a time, and keep the most promising.

A change early in a plan upsets how all later days are filled, which misleads a local search. A beam decides in the
order of time. Each of its *labels* chooses among the next few jobs of a good plan. It expects the jobs that are left to
follow in the order of that plan, and at its pace.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.model.routing import CURSOR, FREE, ROW
from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.meter import out_of_time, time_left
from nwfsp.search.plant.arrays import Plant, copy_state
from nwfsp.search.plant.builder import Placed, place
from nwfsp.search.plant.plan import MAKESPAN, SPAN, Chains, energy_of, energy_of_end

_MARKS = 4096  # of a calendar
_MOST_BYTES = 150_000_000
_WIDEST_A_SECOND = 4_000_000  # labels; no processor makes more
_OFFERS = 3  # for each place in the beam; some of them turn out to be alike


class Gauge(NamedTuple):
    """The *clock* of a state is the mean of the open time on its ``rows``.

    ``shut`` is the closed time of a lane before each of its periods.
    """

    rows: np.ndarray
    shut: np.ndarray


class Outlook(NamedTuple):
    """What is expected of the jobs of ``order``, whose steps are in ``spans``.

    Each takes its ``share`` of the clock, on average a ``step``, and then ends at ``calendar[clock * scale]``. A tick
    of the clock costs the jobs from each place on so much ``delay``. A set of jobs is known by its ``keys``.
    """

    order: np.ndarray
    spans: np.ndarray
    share: np.ndarray
    delay: np.ndarray
    keys: np.ndarray
    calendar: np.ndarray
    scale: float
    step: float


class Layer(NamedTuple):
    """The labels that have placed so many jobs. ``waiting`` has the places in the order that each chooses among."""

    states: np.ndarray
    waiting: np.ndarray
    energy: np.ndarray
    done: np.ndarray

    @classmethod
    def empty(cls, width: int, window: int, state: np.ndarray) -> "Layer":
        """Return room for so many labels."""
        states = np.zeros((width, *state.shape), np.int64)
        return cls(states, np.zeros((width, window + 1), np.int64), np.zeros(width), np.zeros(width, np.int64))


def outlook_of(
    order: np.ndarray, spans: np.ndarray, work: np.ndarray, clocks: np.ndarray, ends: np.ndarray, delay: np.ndarray
) -> Outlook:
    """Return the outlook of a plan, given for each of its jobs its ``work``, and the clock and the end after it.

    ``clocks`` begins with that of the first state.
    """
    step = max(1e-9, (clocks[-1] - clocks[0]) / len(order))
    share = work * step / max(1e-9, work.mean())
    # A closed period is spread over the jobs around it, since nobody knows yet which of them it will hit.
    marks, ahead = np.linspace(0, clocks[0] + 1.3 * len(order) * step, _MARKS), np.sort(ends) - np.sort(clocks[1:])
    nearby = marks + np.linspace(-2, 2, 7)[:, None] * step
    calendar = marks + np.interp(nearby, np.sort(clocks[1:]), ahead).mean(axis=0)
    keys = np.random.default_rng(0).integers(2**62, size=len(order))
    return Outlook(order, spans, share, delay, keys, calendar, (_MARKS - 1) / max(1e-9, marks[-1]), step)


def search(
    plant: Plant,
    chains: Chains,
    start: np.ndarray,
    aids: tuple[Gauge, Outlook, np.ndarray],
    weights: np.ndarray,
    window: int,
    seconds: float,
    state: np.ndarray,
) -> np.ndarray | None:
    """Return the best order of a beam that is as wide as these seconds allow; or None if all time ran out."""
    order = aids[1].order
    n, window = len(order), min(len(order), window)
    most = max(1, min(_MOST_BYTES // (2 * start.nbytes + 32 * window + 8 * n), int(_WIDEST_A_SECOND * seconds / n)))
    layer, following, history = Layer.empty(most, window, start), Layer.empty(most, window, start), []
    layer.states[0], layer.waiting[0] = start, np.arange(window + 1)
    scores, work, seen = (
        np.zeros(most * window),
        (np.zeros((2, window + 1)), start.copy()),
        np.zeros(8 * most, np.int64),
    )
    count, width, left_ns = 1, min(most, 4.0), time_left(state)
    spare_ns = left_ns - 1e9 * seconds
    offers_left = np.minimum(window, n - np.arange(n))[::-1].cumsum()[::-1]
    for depth in range(n):
        size = min(window, n - depth)
        if out_of_time(state):
            return None
        _offer(plant, chains, aids, weights, layer, (count, size, depth), scores, work)
        offers, wanted = scores[: count * size], min(count * size, _OFFERS * int(width))
        best = np.argpartition(offers, wanted - 1)[:wanted]
        best, table = best[offers[best].argsort()], seen[: 8 * int(width)]
        table[:] = 0
        taken = _take(plant, chains, aids, weights, layer, following, best, (int(width), size, depth), table)
        parents, places = np.divmod(best[:taken], size)
        history.append(np.column_stack([parents, layer.waiting[parents, places]]).astype(np.int32))
        used_ns, left_ns = left_ns - (now_ns := time_left(state)), now_ns
        affordable = (left_ns - spare_ns) * count * size / max(1, used_ns * offers_left[depth])
        width = min(most, max(1.0, min(4 * width, 0.7 * width + 0.3 * affordable)))
        layer, following, count = following, layer, taken
    ends = layer.states[:count, aids[0].rows, FREE].max(axis=1)
    label, places = int((layer.energy[:count] + (weights[MAKESPAN] + weights[SPAN]) * ends).argmin()), np.zeros(n, int)
    for depth in reversed(range(n)):
        label, places[depth] = history[depth][label]
    return order[places]


@inlined
def _clock(gauge: Gauge, state: np.ndarray) -> float:
    total = 0
    for row in gauge.rows:
        total += state[unsigned(row), FREE] - gauge.shut[unsigned(state[unsigned(row), CURSOR])]
    return total / len(gauge.rows)


@kernel
def follow_order(
    plant: Plant, gauge: Gauge, spans: np.ndarray, state: np.ndarray, slots: np.ndarray, clocks: np.ndarray
) -> None:
    """Place the jobs of these spans, and write the clock before the first and after each."""
    clocks[0] = _clock(gauge, state)
    for at in range(len(spans)):
        _placed_aside(plant, state, slots, spans[at])
        clocks[at + 1] = _clock(gauge, state)


@kernel
def _placed_aside(plant: Plant, state: np.ndarray, slots: np.ndarray, span: np.ndarray) -> Placed:
    return place(plant, state, slots, span[0], span[1], int64(0))


@inlined
def _expected(chains: Chains, outlook: Outlook, weights: np.ndarray, job: int, clock: float) -> float:
    end = outlook.calendar[unsigned(max(0.0, min(clock * outlook.scale, _MARKS - 1.0)))]
    return energy_of_end(chains, weights, job, int(end))


@kernel
def _offer(
    plant: Plant,
    chains: Chains,
    aids: tuple[Gauge, Outlook, np.ndarray],
    weights: np.ndarray,
    layer: Layer,
    sizes: tuple[int, int, int],
    scores: np.ndarray,
    work: tuple[np.ndarray, np.ndarray],
) -> None:
    """Score each waiting job after each label by the energy that is then expected.

    ``sizes`` are the labels, the waiting jobs and the placed ones.
    """
    (gauge, outlook, slots), (count, size, depth), (rest, trial) = aids, sizes, work
    costs, slopes = rest[0], rest[1]  # a slope is what a delay costs the waiting jobs before that place
    for label in range(count):
        now = time = _clock(gauge, layer.states[label])
        value, waiting = layer.energy[label], layer.waiting[label]
        for at in range(size):
            job, time = outlook.order[unsigned(waiting[at])], time + outlook.share[unsigned(waiting[at])]
            costs[at] = _expected(chains, outlook, weights, job, time)
            later = _expected(chains, outlook, weights, job, time + outlook.step) - costs[at]
            slopes[at + 1], value = slopes[at] + later / outlook.step, value + costs[at]
        for at in range(size):
            index = unsigned(waiting[at])
            copy_state(layer.states[label], trial, 0)
            placed = place(plant, trial, slots, outlook.spans[index, 0], outlook.spans[index, 1], int64(0))
            waste = _clock(gauge, trial) - now - outlook.share[index]
            delays = slopes[at] * outlook.share[index] + (slopes[size] - slopes[at + 1] + slopes[at]) * waste
            delays += outlook.delay[depth + size] * (time + waste)
            cost = energy_of(chains, weights, outlook.order[index], placed)
            scores[label * size + at] = value + cost - costs[at] + delays


@kernel
def _take(
    plant: Plant,
    chains: Chains,
    aids: tuple[Gauge, Outlook, np.ndarray],
    weights: np.ndarray,
    layer: Layer,
    new: Layer,
    offers: np.ndarray,
    sizes: tuple[int, int, int],
    seen: np.ndarray,
) -> int:
    """Make the first offers, but only one of those with the same jobs and setups. Return how many, and list them first.

    ``sizes`` are the width of the beam, the waiting jobs and the placed ones.
    """
    (gauge, outlook, slots), (width, size, depth), count = aids, sizes, 0
    for offer in offers:
        label, at = offer // size, offer % size
        index = layer.waiting[label, at]
        copy_state(layer.states[label], new.states[count], 0)
        placed = _placed_aside(plant, new.states[count], slots, outlook.spans[index])
        new.energy[count] = layer.energy[label] + energy_of(chains, weights, outlook.order[index], placed)
        new.done[count] = key = layer.done[label] ^ outlook.keys[index]
        for row in gauge.rows:
            key = (key * 1_000_003 + new.states[count, row, ROW]) & (FAR - 1)
        if seen[key % len(seen)] != key:
            for other in range(size - 1):
                new.waiting[count, other] = layer.waiting[label, other + (other >= at)]
            new.waiting[count, size - 1] = depth + size
            seen[key % len(seen)], offers[count], count = key, offer, count + 1
            if count == width:
                break
    return count
