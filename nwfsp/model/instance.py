"""A shop: its times and dates, and the distance matrix that follows from them."""

import copy
import hashlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model import hours
from nwfsp.model.arrays import due_dates, frozen, in_ticks, numbers, places_of, with_skips, without_infinity
from nwfsp.model.distances import Costs, build_distances
from nwfsp.model.identity import checksum_of, fingerprint
from nwfsp.model.limits import MAX_DECIMALS, MAX_MAKESPAN, NO_DUE, check_size
from nwfsp.model.lines import eligibility, times_by_line
from nwfsp.model.reading import Reading
from nwfsp.model.setups import Setups
from nwfsp.model.under_way import Previous, UnderWay
from nwfsp.model.waits import NO_WAIT, Waits, checked_blocking, checked_limits, stored_limits
from nwfsp.support.errors import InputError, whole_number

_KEPT_FIELDS = ("name", "machine_names", "decimals", "unit", "start", "overtake")


class Instance:
    """A flowshop, in which by default no job may wait. Its arrays are read-only.

    Parameters
    ----------
    processing
        ``[n, m]``: the time of each job on each machine. NaN means that the job skips it. With 0, it visits it.
        With ``[lines, n, m]``, each line has its own times, and may not make a job for which it has only NaN.
    setup
        ``[m, n, n]``: ``setup[k, i, j]`` is machine k's changeover when job j follows job i. It may run
        before j arrives. The diagonal is ignored. Job i is the last that visited k.
        ``math.inf`` forbids the changeover.
    families
        ``[n]``, counted from 0. ``setup`` is then between families, and its diagonal counts.
    closed
        For each machine, pairs ``(from, to)``. No operation or setup touches such a period, or is interrupted.
    initial_setup
        ``[m, n]``: machine k's setup if job j goes first. It starts at time 0, and may run before j arrives.
        ``math.inf`` forbids that j goes first.
    release
        ``[n]``: a job starts on the first machine no earlier.
    due, weights
        ``[n]``, for the tardiness. A due date may lie before 0; NaN is none, and is held as `NO_DUE`.
        Weights default to 1.
    lines, eligible
        The number of lines; and ``[n, lines]``, which of them may make each job.
    closed_by_line
        For each line a list like ``closed``. Its machines are closed in those periods too.
    deadline
        ``[n]``: the job must end by then, whatever the objective. NaN is none, and is held as `NO_DUE`.
    max_wait
        A number, ``[m]`` or ``[n, m]``: the longest time from the end of a job's operation on a machine to the start of
        its next one. 0 is the no-wait flowshop, and ``math.inf`` the regular one.
    blocking
        A truth value or ``[m]``: a job that waits after the machine stays on it, so that it cannot work or be set up.
    overtake
        Whether the machines of a line may take the jobs in different orders.
    name, job_names, machine_names, line_names
        The names in the output. Jobs, machines and lines are numbered from 1 by default.
    decimals
        The given times count units of ``10**-decimals``.
    unit, start
        The unit of the times (``s``, ``min``, ``h`` or ``d``) and the moment that is time 0, if they are known.
        They change no number.

    Attributes
    ----------
    visits
        ``[n, m]``: false for a skip, where ``processing`` holds 0. If the lines differ, see `on_line`.
    closed
        For each machine, a sorted array of periods that do not overlap.
    max_wait, blocking
        ``[n, m]`` floats in ticks, and ``[m]``.
    under_way, previous
        In a re-plan, the part that stays on each line, and the order that the other jobs had.
    forbidden, forbidden_first
        The forbidden changeovers, if there are any; and ``[m, n]``, the jobs that may not go first. Their setups are 0.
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
        closed_by_line: Sequence[Sequence[ArrayLike]] | None = None,
        deadline: ArrayLike | None = None,
        overtake: bool = False,
    ) -> None:
        times, visits = with_skips(processing)
        if times.ndim not in (2, 3):
            shapes = "[jobs, machines] or [lines, jobs, machines]"
            raise InputError(f"processing must have the shape {shapes}, not {list(times.shape)}")
        n, m = times.shape[-2:]
        check_size(n, m)
        self.job_names = _names("job", job_names, n)
        allowed = eligibility(len(times) if times.ndim == 3 and lines is None else lines, eligible, self.job_names)
        if times.ndim == 3:
            times, visits, allowed = times_by_line(times, visits, allowed, self.job_names)
        self._visits, visits = visits, np.asarray(visits.any(axis=0)) if visits.ndim == 3 else visits
        setup, banned = (None, np.array(False)) if setup is None else without_infinity(setup)
        changes = None if setup is None else Setups.checked(setup, families, visits)
        first, not_first = without_infinity(np.zeros((m, n), int) if initial_setup is None else initial_setup)
        first = numbers("initial_setup", first, (m, n), "machines, jobs") * visits.T
        ready = numbers("release", np.zeros(n, int) if release is None else release, (n,), "jobs")

        periods, by_line = hours.checked(closed, m), hours.checked_by_line(closed_by_line, allowed.shape[1], m)
        if by_line and all(map(np.array_equal, chain(*by_line), by_line[0] * len(by_line))):
            periods, by_line = [hours.merged(np.vstack(pair)) for pair in zip(periods, by_line[0], strict=True)], []
        latest = np.full(n, np.nan) if deadline is None else due_dates(deadline, n, "deadline")
        given = {"processing": times, "setup": changes and changes.table, "initial_setup": first, "release": ready}
        limits, endless = checked_limits(max_wait, n, m)
        given |= {"closed": np.concatenate([*periods, *chain(*by_line)]), "max_wait": limits}
        given["deadline"] = np.abs(np.nan_to_num(latest))
        places = max(places_of(what, array) for what, array in given.items() if array is not None)
        self.name, self.unit, self.start = name, unit, start
        self.reading: Reading | None = None
        self.under_way: tuple[UnderWay, ...] = ()
        self.previous: Previous | None = None
        self.num_jobs: int = n
        self.num_machines: int = m
        self.decimals = whole_number("decimals", decimals, most=MAX_DECIMALS - places) + places
        self.machine_names = _names("machine", machine_names, m)
        self.eligible = frozen(allowed)
        self.lines: int = self.eligible.shape[1]
        self.line_names = _names("line", line_names, self.lines)
        self.processing, self.initial_setup, self.release = (
            frozen(in_ticks(array, places).astype(np.int64, copy=False)) for array in (times, first, ready)
        )
        self.visits = frozen(visits)
        if not visits.any(axis=1).all():
            raise InputError(f"the job {self.job_names[visits.any(axis=1).argmin()]!r} has a time on no machine")
        self.closed = _stored_periods(periods, places)
        self.closed_by_line = tuple(_stored_periods(own, places) for own in by_line)
        self.deadline: np.ndarray | None = None if np.isnan(latest).all() else _stored_due(latest, places)[0]
        self.max_wait, self.blocking = stored_limits(limits, endless, places, (n, m)), checked_blocking(blocking, m)
        self._may_wait = bool(limits.any() or endless.any())
        if not isinstance(overtake, bool | np.bool_):
            raise InputError(f"overtake must be True or False, not {overtake!r}")
        # If every job takes time on every machine and none may wait, none can overtake.
        self.overtake = bool(overtake) and (self.has_waits or not self.processing.all())
        self._setups = changes and _stored_setups(changes, places)
        self.forbidden = _stored_bans(banned, families, visits) if banned.any() else None
        self.forbidden_first = frozen(not_first & visits.T)
        self._forbids = self.forbidden is not None or bool(self.forbidden_first.any())
        self.due: np.ndarray | None
        self.due, self._due_places = (None, 0) if due is None else _stored_due(due_dates(due, n), places)
        counts = numbers("weights", np.ones(n, int) if weights is None else weights, (n,), "jobs")
        self.weight_decimals = places_of("weights", counts)
        self.weights = frozen(counts.astype(np.float64 if self.weight_decimals else np.int64))
        if self.horizon > MAX_MAKESPAN:
            raise InputError(f"a schedule could last {self.horizon:.3g}, more than the limit of {MAX_MAKESPAN:.0e}")

    @property
    def lines_differ(self) -> bool:
        """Whether the lines have different times or different closed hours."""
        return self.processing.ndim == 3 or bool(self.closed_by_line)

    @property
    def limits_moves(self) -> bool:
        """Whether only so many jobs may move from the previous plan."""
        return self.previous is not None and self.previous.max_moves is not None

    @property
    def has_hard_rules(self) -> bool:
        """Whether there is a deadline, a forbidden changeover or a limit on moves."""
        if self._forbids or self.deadline is not None or self.limits_moves:
            return True
        return any(own.forbidden is not None and own.forbidden.any() for own in self.under_way)

    @property
    def has_rules(self) -> bool:
        """Whether there are hard rules, lines that differ, or overtaking. Only the engine for plants supports those."""
        return self.lines_differ or self.has_hard_rules or self.overtake

    def on_line(self, line: int) -> "Instance":
        """Return the shop in which all lines have the times and the closed hours of this one."""
        return self._by_line[line] if self.lines_differ else self

    @cached_property
    def _by_line(self) -> list["Instance"]:
        shops = []
        for line, times in enumerate(np.broadcast_to(self.given_times, (self.lines, *self.visits.shape))):
            own = self.closed_by_line[line] if self.closed_by_line else [hours.NONE] * self.num_machines
            closed = [np.vstack(pair) for pair in zip(self.closed, own, strict=True)]
            shops.append(self.changed(processing=times, closed=closed, closed_by_line=None))
        return shops

    @property
    def given_times(self) -> np.ndarray:
        """`processing` with NaN for each skip."""
        return self.processing if self._visits.all() else np.where(self._visits, self.processing, np.nan)

    @property
    def shortest_times(self) -> np.ndarray:
        """``[n, m]``: `processing`, or if the lines differ, the shortest time on any line."""
        return self.processing if self.processing.ndim == 2 else self.processing.min(axis=0)

    @property
    def longest_times(self) -> np.ndarray:
        """``[n, m]``: `processing`, or if the lines differ, the longest time on any line."""
        return self.processing if self.processing.ndim == 2 else self.processing.max(axis=0)

    @property
    def has_closed_hours(self) -> bool:
        """Whether any machine of any line ever closes."""
        return bool(self.closed_by_line) or any(map(len, self.closed))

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
        """``[m, n]``: the longest setup time that each job can have on each machine."""
        return self._setups.longest if self._setups else np.zeros_like(self.initial_setup)

    @cached_property
    def is_plant(self) -> bool:
        """Whether a job skips a machine, or a machine closes. The distances then do not give the times."""
        return not self._visits.all() or self.has_closed_hours

    @cached_property
    def waits(self) -> Waits:
        """What `max_wait` and `blocking` allow, without the values that have no effect."""
        return Waits.of(self.max_wait, self.blocking, self.visits)

    @cached_property
    def has_waits(self) -> bool:
        """Whether any job may wait. The distances then give neither the times nor a bound."""
        return self._may_wait and bool(self.waits.limit.any())

    @cached_property
    def flow(self) -> str:
        """``no-wait``, ``permutation`` or ``blocking``; or ``limited-wait`` for any other waits."""
        return self.waits.flow(self.visits) if self.has_waits else NO_WAIT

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

    def first_setups(self, line: int) -> np.ndarray:
        """Return ``[3, m, n]``: the setup that a first job still needs, the one it counts, and if it is forbidden."""
        if not self.under_way:
            return np.array([self.initial_setup, self.initial_setup, self.forbidden_first])
        fixed = self.under_way[line]
        counted = np.where(fixed.awaited[:, None] == np.arange(self.num_jobs), fixed.begun[:, :1], fixed.initial)
        return np.array([fixed.initial, counted, self.forbidden_first if fixed.forbidden is None else fixed.forbidden])

    def setups_between(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Return the setups between two arrays of different jobs. Their last axis is that of the machines."""
        if not self._setups:
            return np.zeros(np.broadcast_shapes(before.shape, after.shape, (self.num_machines,)), np.int64)
        return self._setups.of_pairs(before, after)

    @cached_property
    def horizon(self) -> float:
        """No schedule lasts longer than this many ticks."""
        longest = self.longest_times.sum(dtype=np.float64) + self.longest_setups.max(axis=0).sum(dtype=np.float64)
        if not self.is_plant:
            return float(longest + max(self.initial_setup.max(), self.release.max()))
        held = max(self.release.max(), *(own.max(initial=0) for own in chain(self.closed, *self.closed_by_line)))
        return float(longest + held + self.initial_setup.max(axis=1).sum(dtype=np.float64))

    @cached_property
    def distances(self) -> np.ndarray:
        """``[n + 1, n + 1]``: by how much job j ends after i when it follows it (equation 2), release dates aside.

        In a plant, or if jobs may wait, it is only an estimate. Node n is the virtual job that opens and closes the
        tour, so jobs keep their numbers.
        """
        rows, row_of = self._setups.rows if self._setups else (None, None)
        return build_distances(self.shortest_times, rows, self.initial_setup, row_of)

    @cached_property
    def earliest(self) -> np.ndarray:
        """``[n]``: a job ends no earlier than its release date and its own work allow."""
        return frozen(self.release + self.shortest_times.sum(axis=1))

    @cached_property
    def costs(self) -> Costs:
        """The distances in the layout that the compiled primitives take."""
        return Costs.of(self.distances)

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of processing, then setup if any: little-endian int32 (int64 if they need it), C order.

        Initial setups, release dates, skips, closed hours, lines and hard rules follow under their names, if there are
        any. Any waits are hashed with the result.
        """
        return checksum_of(self, self._visits)

    @property
    def fingerprint(self) -> str:
        """A hash of all data that decides when jobs end. Names and due dates are not part of it."""
        return fingerprint(self.num_jobs, self.num_machines, self.decimals, self.checksum)

    @cached_property
    def dated_fingerprint(self) -> str:
        """A hash like `fingerprint` that also covers any due dates and weights."""
        if self.due is None:
            return self.fingerprint
        shop = self.with_whole_dates()
        assert shop.due is not None
        dates = shop.due.astype("<i8").tobytes() + shop.weights.astype("<f8").tobytes()
        return hashlib.sha256(shop.fingerprint.encode() + dates).hexdigest()[:32]

    def without_due_dates(self) -> "Instance":
        """Return the same shop without due dates or weights. It shares its arrays with this one."""
        return self if self.due is None and (self.weights == 1).all() else self._undated

    @cached_property
    def without_waits(self) -> "Instance":
        """The same shop in which no job may wait. It shares its arrays with this one."""
        shop = copy.copy(self)
        for name in ("waits", "has_waits", "flow", "checksum", "dated_fingerprint", "_undated", "_refined"):
            vars(shop).pop(name, None)
        vars(shop).pop("_by_line", None)
        shop.max_wait, shop._may_wait = np.broadcast_to(0.0, self.visits.shape), False
        return shop

    @property
    def whole_weights(self) -> np.ndarray:
        """The weights times ``10**weight_decimals``."""
        if not self.weight_decimals:
            return self.weights
        return np.rint(self.weights * 10**self.weight_decimals).astype(np.int64)

    def with_whole_dates(self) -> "Instance":
        """Return the same shop in ticks so fine that each due date, and each weight times a delay, is whole."""
        return self._refined if self._due_places or not self._weighs_whole else self

    def changed(self, factor: int = 1, jobs: Any = slice(None), **fields: Any) -> "Instance":
        """Return a shop like this, with its ticks multiplied by ``factor``, only some ``jobs``, and other ``fields``.

        Those are arguments of the class, with times in the new ticks.
        """
        own = self._setups or self.forbidden
        first = self.initial_setup * factor
        arguments = {
            "processing": self.given_times[..., jobs, :] * factor,
            "setup": own and own.with_infinity(self.forbidden, factor, jobs),
            "families": None if own is None or own.families is None or "setup" in fields else own.families[jobs],
            "initial_setup": (np.where(self.forbidden_first, np.inf, first) if self.forbidden_first.any() else first)[
                :, jobs
            ],
            "release": self.release[jobs] * factor,
            "closed": [periods * factor for periods in self.closed],
            "max_wait": self.max_wait[jobs] * factor if self._may_wait else 0,
            "blocking": self.blocking,
            "weights": self.weights[jobs],
            "job_names": np.array(self.job_names, object)[jobs],
        }
        if self.closed_by_line:
            arguments["closed_by_line"] = [[periods * factor for periods in line] for line in self.closed_by_line]
        if self.deadline is not None:
            arguments["deadline"] = np.where(self.deadline < NO_DUE, self.deadline * float(factor), np.nan)[jobs]
        if self.due is not None:
            due = np.rint(np.rint(self.due * 10.0**self._due_places) * factor) / 10**self._due_places
            arguments["due"] = np.where(self.due < NO_DUE, due, np.nan)[jobs]
        if not {"lines", "eligible"} & fields.keys():
            arguments |= {"eligible": self.eligible[jobs], "line_names": self.line_names}
        arguments |= {name: getattr(self, name) for name in _KEPT_FIELDS}
        shop = Instance(**arguments | fields)
        shop.reading, shop.previous = self.reading, self.previous and self.previous.only(jobs, factor)
        if isinstance(jobs, slice):
            shop.under_way = tuple(fixed.finer(factor) for fixed in self.under_way)
        return shop

    def from_ticks(self, ticks: int) -> int | float:
        """Return a time in the user's unit. With decimals, it is a float that prints exactly."""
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
        arrays += tuple(chain(*self.closed_by_line))
        arrays += (self.max_wait[np.isfinite(self.max_wait)],)
        arrays += tuple(array for own in self.under_way for array in own.times)
        return not any((array % 10**self.weight_decimals).any() for array in arrays)

    @cached_property
    def _undated(self) -> "Instance":
        shop = copy.copy(self)
        for cached in ("dated_fingerprint", "_refined", "_weighs_whole", "without_waits", "_by_line"):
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


def _stored_setups(given: Setups, places: int) -> Setups | None:
    table = in_ticks(given.table, places)
    if given.families is None:
        table[:, np.arange(table.shape[1]), np.arange(table.shape[1])] = 0
    return Setups(frozen(table), given.families, given.visits) if table.any() else None


def _stored_bans(banned: np.ndarray, families: ArrayLike | None, visits: np.ndarray) -> Setups | None:
    found = _stored_setups(Setups.checked(banned.astype(np.int8), families, visits), 0)
    return found and replace(found, table=frozen(found.table.astype(bool)))


def _stored_periods(periods: list[np.ndarray], places: int) -> tuple[np.ndarray, ...]:
    return tuple(frozen(in_ticks(own, places).astype(np.int64)) for own in periods)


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


def require_instance(given: object, what: str) -> None:
    """Refuse anything else, such as a `Shop`, whose plan is no sequence. ``what`` names the call."""
    if not isinstance(given, Instance):
        raise InputError(f"{what} needs an Instance, not {type(given).__name__}; see nwfsp.load")
