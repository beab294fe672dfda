"""A shop: its times and dates, and the distance matrix that follows from them."""

import copy
import hashlib
from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model import hours
from nwfsp.model.arrays import due_dates, in_ticks, numbers, places_of, with_skips
from nwfsp.model.limits import MAX_DECIMALS, MAX_MAKESPAN, check_size
from nwfsp.model.lines import ONE_SPEED, eligibility
from nwfsp.model.reading import Reading
from nwfsp.model.setups import Setups
from nwfsp.model.waits import NO_WAIT, Waits, checked_blocking, checked_limits, stored_limits
from nwfsp.search.flow.shop import Flow, Wide
from nwfsp.search.plant.rule import FREE, Plant, WaitingPlant
from nwfsp.search.tours.costs import Costs, build_distances, frozen
from nwfsp.support.errors import InputError, whole_number

NO_DUE = MAX_MAKESPAN  # no job can end later than this


class UnderWay(NamedTuple):
    """The part of a line's plan that stays as it is, in ticks.

    ``rows`` is ``[4, len(jobs), m]``: the setups, when they begin, and the starts and ends. Machine k is free from
    ``ready[k]``, and then needs ``initial[k, j]`` for job j. ``begun[k]`` is the length and the beginning of a setup
    that it has started already, for the job ``awaited[k]``; or -1.
    """

    jobs: np.ndarray
    awaited: np.ndarray
    rows: np.ndarray
    ready: np.ndarray
    initial: np.ndarray
    begun: np.ndarray


class Instance:
    """A flowshop, in which by default no job may wait. Its arrays are read-only.

    Parameters
    ----------
    processing
        ``[n, m]``: the time of each job on each machine. With NaN the job skips it; a 0 still takes its turn.
    setup
        ``[m, n, n]``: ``setup[k, i, j]`` is machine k's changeover when job j follows job i. It may run
        before j arrives. The diagonal is ignored. Job i is the last that visited k.
    families
        ``[n]``, counted from 0. ``setup`` is then between families, and its diagonal counts.
    closed
        For each machine, pairs ``(from, to)``. No operation or setup touches such a period, or is interrupted.
    initial_setup
        ``[m, n]``: machine k's setup if job j goes first. It starts at time 0, and may run before j arrives.
    release
        ``[n]``: a job starts on the first machine no earlier.
    due, weights
        ``[n]``, for the tardiness. A due date may lie before 0; NaN is none, and is held as `NO_DUE`.
        Weights default to 1.
    lines, eligible
        So many identical lines, with the same closed hours; and ``[n, lines]``, which of them may make each job.
    max_wait
        A number, ``[m]`` or ``[n, m]``: the longest time from the end of a job's operation on a machine to the start of
        its next one. 0 is the no-wait flowshop, and ``math.inf`` the regular one.
    blocking
        A truth value or ``[m]``: a job that waits after the machine stays on it, so that it cannot work or be set up.
    name, job_names, machine_names, line_names
        What people see. Jobs, machines and lines are numbered from 1 by default.
    decimals
        The given times count units of ``10**-decimals``.
    unit, start
        The unit of the times (``s``, ``min``, ``h`` or ``d``) and the moment that is time 0, if they are known.
        They change no number.

    Attributes
    ----------
    visits
        ``[n, m]``: false for a skip, where ``processing`` holds 0.
    closed
        For each machine an array of periods, rising and apart.
    max_wait, blocking
        ``[n, m]`` floats in ticks, and ``[m]``.
    under_way
        When it is planned anew, the part that stays on each line.
    reading
        For a shop from a file: how it was read, and what was ignored.

    Notes
    -----
    Times are held as whole *ticks*. If some have a fraction, all are multiplied by the least power of ten
    that removes it, and ``decimals`` grows to match. Values are reported in the original unit. Due dates do not
    make the ticks finer, so ``due`` may hold fractions of a tick; see `with_whole_dates`.
    """

    def __init__(
        self,
        processing: ArrayLike,
        setup: ArrayLike | None = None,
        *,
        initial_setup: ArrayLike | None = None,
        release: ArrayLike | None = None,
        due: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        name: str = "instance",
        job_names: Sequence[str] | None = None,
        machine_names: Sequence[str] | None = None,
        decimals: int = 0,
        unit: str | None = None,
        start: datetime | None = None,
        closed: Sequence[ArrayLike] | None = None,
        families: ArrayLike | None = None,
        lines: int | None = None,
        eligible: ArrayLike | None = None,
        line_names: Sequence[str] | None = None,
        max_wait: ArrayLike = 0,
        blocking: ArrayLike = False,
    ) -> None:
        times, visits = with_skips(processing)
        if times.ndim != 2:
            speeds = f"; {ONE_SPEED}" * (times.ndim == 3)
            raise InputError(f"processing must have the shape [jobs, machines], not {list(times.shape)}{speeds}")
        n, m = times.shape
        check_size(n, m)
        changes = None if setup is None else Setups.checked(setup, families, visits)
        first = np.zeros((m, n), int) if initial_setup is None else initial_setup
        first = numbers("initial_setup", first, (m, n), "machines, jobs") * visits.T
        ready = numbers("release", np.zeros(n, int) if release is None else release, (n,), "jobs")

        periods = hours.checked(closed, m)
        given = {"processing": times, "setup": changes and changes.table, "initial_setup": first, "release": ready}
        limits, endless = checked_limits(max_wait, n, m)
        given |= {"closed": np.concatenate(periods), "max_wait": limits}
        places = max(places_of(what, array) for what, array in given.items() if array is not None)
        self.name, self.unit, self.start = name, unit, start
        self.reading: Reading | None = None
        self.under_way: tuple[UnderWay, ...] = ()
        self.num_jobs: int = n
        self.num_machines: int = m
        self.decimals = whole_number("decimals", decimals, most=MAX_DECIMALS - places) + places
        self.job_names = _names("job", job_names, n)
        self.machine_names = _names("machine", machine_names, m)
        self.eligible = frozen(eligibility(lines, eligible, self.job_names))
        self.lines: int = self.eligible.shape[1]
        self.line_names = _names("line", line_names, self.lines)
        self.processing, self.initial_setup, self.release = (
            frozen(in_ticks(array, places).astype(np.int64, copy=False)) for array in (times, first, ready)
        )
        self.visits = frozen(visits)
        if not visits.any(axis=1).all():
            raise InputError(f"the job {self.job_names[visits.any(axis=1).argmin()]!r} has a time on no machine")
        self.closed = tuple(frozen(in_ticks(own, places).astype(np.int64)) for own in periods)
        self.max_wait, self.blocking = stored_limits(limits, endless, places, (n, m)), checked_blocking(blocking, m)
        self._may_wait = bool(limits.any() or endless.any())
        self._setups = changes and _stored_setups(changes, places)
        self.due: np.ndarray | None
        self.due, self._due_places = (None, 0) if due is None else _stored_due(due_dates(due, n), places)
        counts = numbers("weights", np.ones(n, int) if weights is None else weights, (n,), "jobs")
        self.weight_decimals = places_of("weights", counts)
        self.weights = frozen(counts.astype(np.float64 if self.weight_decimals else np.int64))
        if self.horizon > MAX_MAKESPAN:
            raise InputError(f"a schedule could last {self.horizon:.3g}, more than the limit of {MAX_MAKESPAN:.0e}")

    @property
    def has_setups(self) -> bool:
        """Whether any setup time between two jobs is above zero."""
        return self._setups is not None

    @property
    def given_setups(self) -> Setups | None:
        """The setup times as they were given, by family or by job. Unlike `setup`, this expands nothing."""
        return self._setups

    @property
    def longest_setups(self) -> np.ndarray:
        """``[m, n]``: the most that a job may need on a machine after another."""
        return self._setups.longest if self._setups else np.zeros_like(self.initial_setup)

    @cached_property
    def is_plant(self) -> bool:
        """Whether a job skips a machine, or a machine closes. The distances then do not give the times."""
        return not self.visits.all() or any(map(len, self.closed))

    @cached_property
    def waits(self) -> Waits:
        """What `max_wait` and `blocking` allow, without the values that have no effect."""
        return Waits.of(self.max_wait, self.blocking, self.visits)

    @cached_property
    def has_waits(self) -> bool:
        """Whether any job may wait. The distances then do not give the times, and bound nothing."""
        return self._may_wait and bool(self.waits.limit.any())

    @cached_property
    def flow(self) -> str:
        """``no-wait``, ``permutation`` or ``blocking``; or ``limited-wait`` for any other waits."""
        return self.waits.flow(self.visits) if self.has_waits else NO_WAIT

    @cached_property
    def plant(self) -> Plant:
        """The shop in the layout that the compiled rule takes."""
        rows, row_of = self._setups.rows if self._setups else (None, None)
        plant = Plant.of(self.processing, self.visits, (rows, self.initial_setup), self.release, self.closed, row_of)
        if not self.has_waits:
            return plant
        used = self.visits.any(axis=0)
        if len(self.under_way) == 1 and not len(self.under_way[0].jobs):  # what remains of a plan
            plant = plant._replace(first=plant.first + np.outer(self.under_way[0].ready[used], np.arange(3) == FREE))
        limit, blocking = (frozen(np.ascontiguousarray(own[..., used])) for own in self.waits)
        return cast(Plant, WaitingPlant(*plant, limit, blocking))

    @cached_property
    def flow_arrays(self) -> Flow:
        """A shop with waits in the layout that `nwfsp.search.flow` takes. That knows no skips, hours or dates."""
        own = self._setups
        setups = (own.table, np.arange(self.num_jobs) if own.families is None else own.families) if own else None
        return Flow.of(self.processing, self.waits, setups, self.initial_setup)

    @cached_property
    def wide_arrays(self) -> Wide:
        """The same in the layout that its beam search takes."""
        return Wide.of(self.flow_arrays)

    @cached_property
    def has_release(self) -> bool:
        """Whether any release date is above zero."""
        return bool(self.release.any())

    @property
    def setup(self) -> np.ndarray:
        """``[m, n, n]``. Without setups this is a view of a single zero, and takes no memory."""
        if self._setups:
            return self._setups.between
        return np.broadcast_to(np.int32(0), (self.num_machines, self.num_jobs, self.num_jobs))

    def setups_between(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Return the setups between two arrays of different jobs. Their last axis is that of the machines."""
        machines = np.arange(self.num_machines)
        if not self._setups:
            return np.zeros(np.broadcast_shapes(before.shape, after.shape, machines.shape), np.int64)
        rows, row_of = self._setups.rows
        return rows[machines, row_of[machines, before], after]

    @cached_property
    def horizon(self) -> float:
        """No schedule lasts longer than this many ticks."""
        longest = self.processing.sum(dtype=np.float64) + self.longest_setups.max(axis=0).sum(dtype=np.float64)
        if not self.is_plant:
            return float(longest + max(self.initial_setup.max(), self.release.max()))
        held = max(self.release.max(), *(own.max(initial=0) for own in self.closed))
        return float(longest + held + self.initial_setup.max(axis=1).sum(dtype=np.float64))

    @cached_property
    def distances(self) -> np.ndarray:
        """``[n + 1, n + 1]``: by how much job j ends after i when it follows it (equation 2), release dates aside.

        In a plant, or if jobs may wait, it is only a guide. Node n is the virtual job that opens and closes the tour,
        so jobs keep their numbers.
        """
        rows, row_of = self._setups.rows if self._setups else (None, None)
        return build_distances(self.processing, rows, self.initial_setup, row_of)

    @cached_property
    def earliest(self) -> np.ndarray:
        """``[n]``: a job ends no earlier than its release date and its own work allow."""
        return frozen(self.release + self.processing.sum(axis=1))

    @cached_property
    def costs(self) -> Costs:
        """The distances in the layout that the compiled primitives take."""
        return Costs.of(self.distances)

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of processing, then setup if any: little-endian int32 (int64 if they need it), C order.

        Initial setups, release dates, skips, closed hours and lines follow under their names, if there are any.
        Any waits are hashed with the result.
        """
        largest = max(self.processing.max(), self._setups.table.max() if self._setups else 0)
        dtype, digest = "<i4" if largest < 2**31 else "<i8", hashlib.sha256()
        for array in chain([self.processing], self._setups.blocks() if self._setups else ()):
            digest.update(np.ascontiguousarray(array, dtype).data)
        for name in ("initial_setup", "release"):
            if getattr(self, name).any():
                digest.update(name.encode() + getattr(self, name).astype("<i8").tobytes())
        if not self.visits.all():
            digest.update(b"visits" + self.visits.tobytes())
        if any(map(len, self.closed)):
            digest.update(b"closed" + hours.as_rows(self.closed).astype("<i8").tobytes())
        if self.lines > 1:
            digest.update(b"lines" + self.eligible.tobytes())
            for fixed in self.under_way:
                digest.update(fixed.ready.tobytes() + fixed.initial.tobytes())
        return self.waits.checksum(digest.hexdigest()) if self.has_waits else digest.hexdigest()

    @property
    def fingerprint(self) -> str:
        """Identifies all that decides when jobs end, whatever the name or file. Due dates are no part of it."""
        return fingerprint(self.num_jobs, self.num_machines, self.decimals, self.checksum)

    @cached_property
    def dated_fingerprint(self) -> str:
        """Like `fingerprint`, with any due dates and weights."""
        if self.due is None:
            return self.fingerprint
        shop = self.with_whole_dates()
        assert shop.due is not None
        dates = shop.due.astype("<i8").tobytes() + shop.weights.astype("<f8").tobytes()
        return hashlib.sha256(shop.fingerprint.encode() + dates).hexdigest()[:32]

    def without_due_dates(self) -> "Instance":
        """The same shop with no due dates or weights. It shares its arrays with this one."""
        return self if self.due is None and (self.weights == 1).all() else self._undated

    @cached_property
    def without_waits(self) -> "Instance":
        """The same shop in which no job may wait. It shares its arrays with this one."""
        shop = copy.copy(self)
        for name in ("waits", "has_waits", "flow", "plant", "checksum", "dated_fingerprint", "_undated", "_refined"):
            vars(shop).pop(name, None)
        shop.max_wait, shop._may_wait = np.broadcast_to(0.0, self.processing.shape), False
        return shop

    def with_whole_dates(self) -> "Instance":
        """The same shop in ticks so fine that each due date, and each weight times a delay, is a whole number."""
        return self._refined if self._due_places or not self._weighs_whole else self

    def changed(self, factor: int = 1, jobs: Any = slice(None), **fields: Any) -> "Instance":
        """A shop like this one, with its ticks multiplied by ``factor``, only some ``jobs``, and other ``fields``.

        Those are arguments of the class, with times in the new ticks.
        """
        own, times = self._setups, self.processing[jobs] * factor
        table = None if own is None else own.table if own.families is not None else own.table[:, jobs][:, :, jobs]
        arguments = {
            "processing": times if self.visits.all() else np.where(self.visits[jobs], times, np.nan),
            "setup": table if table is None or factor == 1 else table.astype(np.int64) * factor,
            "families": None if own is None or own.families is None or "setup" in fields else own.families[jobs],
            "initial_setup": self.initial_setup[:, jobs] * factor,
            "release": self.release[jobs] * factor,
            "closed": [periods * factor for periods in self.closed],
            "max_wait": self.max_wait[jobs] * factor if self._may_wait else 0,
            "blocking": self.blocking,
            "weights": self.weights[jobs],
            "job_names": np.array(self.job_names, object)[jobs],
        }
        if self.due is not None:
            due = np.rint(np.rint(self.due * 10.0**self._due_places) * factor) / 10**self._due_places
            arguments["due"] = np.where(self.due < NO_DUE, due, np.nan)[jobs]
        if not {"lines", "eligible"} & fields.keys():
            arguments |= {"eligible": self.eligible[jobs], "line_names": self.line_names}
        arguments |= {name: getattr(self, name) for name in ("name", "machine_names", "decimals", "unit", "start")}
        shop = Instance(**arguments | fields)
        shop.reading = self.reading
        if isinstance(jobs, slice):
            shop.under_way = tuple(UnderWay(*own[:2], *(array * factor for array in own[2:])) for own in self.under_way)
        return shop

    def from_ticks(self, ticks: int) -> int | float:
        """A time in the user's unit: an int, or with decimals a float that prints exactly."""
        return int(ticks) / 10**self.decimals if self.decimals else int(ticks)

    def __repr__(self) -> str:
        setups = "with" if self.has_setups else "no"
        more = f", {self.lines} lines" * (self.lines > 1) + f", {self.flow}" * self.has_waits
        return f"<Instance {self.name}: {self.num_jobs} jobs x {self.num_machines} machines, {setups} setups{more}>"

    @cached_property
    def _weighs_whole(self) -> bool:
        if self.due is None or not self.weight_decimals:
            return True
        setups = (self._setups.table,) if self._setups else ()
        arrays = (self.processing, *setups, self.initial_setup, self.release, self.due, *self.closed)
        arrays += (self.max_wait[np.isfinite(self.max_wait)],)
        arrays += tuple(array for own in self.under_way for array in own[2:])
        return not any((array % 10**self.weight_decimals).any() for array in arrays)

    @cached_property
    def _undated(self) -> "Instance":
        shop = copy.copy(self)
        for cached in ("dated_fingerprint", "_refined", "_weighs_whole", "without_waits"):
            vars(shop).pop(cached, None)
        shop.due, shop._due_places = None, 0
        shop.weights, shop.weight_decimals = frozen(np.ones(self.num_jobs, np.int64)), 0
        return shop

    @cached_property
    def _refined(self) -> "Instance":
        assert self.due is not None
        places = self._due_places + self.weight_decimals
        if self.decimals + places > MAX_DECIMALS or self.horizon * 10**places > MAX_MAKESPAN:
            raise InputError(f"{self.name}: times, due dates and weights have too many decimals together; round some")
        return self.changed(10**places, decimals=self.decimals + places)


def fingerprint(jobs: int, machines: int, decimals: int, checksum: str) -> str:
    """An instance's identity. Run ids and random streams derive from it, so it must never change."""
    return hashlib.sha256(f"{jobs}x{machines}e{decimals}:{checksum}".encode()).hexdigest()[:32]


def _stored_setups(given: Setups, places: int) -> Setups | None:
    table = in_ticks(given.table, places)
    if given.families is None:
        table[:, np.arange(table.shape[1]), np.arange(table.shape[1])] = 0
    return Setups(frozen(table), given.families, given.visits) if table.any() else None


def _stored_due(due: np.ndarray, places: int) -> tuple[np.ndarray, int]:
    """The due dates in ticks, and how many decimals those have."""
    due = np.where(due < NO_DUE, due, np.nan)
    own = places_of("due", np.abs(np.nan_to_num(due)))
    finer = max(0, own - places)
    ticks = np.rint(due * 10.0 ** (places + finer)) / 10**finer
    if (ticks < -MAX_MAKESPAN).any():
        raise InputError(f"a due date of {np.nanmin(due)} with {places} decimals has more than 15 digits")
    return frozen(np.fmin(ticks, NO_DUE).astype(np.float64 if finer else np.int64)), finer


def _names(kind: str, names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(str(number) for number in range(1, count + 1))
    if len(names) != count:
        raise InputError(f"{len(names)} {kind} names were given for {count} {kind}s")
    return tuple(map(str, names))
