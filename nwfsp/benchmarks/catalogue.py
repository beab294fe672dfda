"""Names, sizes and seeds."""

import csv
import hashlib
import re
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import numpy as np

from nwfsp.benchmarks.dates import NO_DATES, Dates, draw_dates, published_due_dates
from nwfsp.benchmarks.generator import MODULUS, processing_times, setup_times, vrf_times
from nwfsp.model.instance import Instance, fingerprint
from nwfsp.model.limits import check_size
from nwfsp.model.lines import line_count
from nwfsp.model.waits import FLOWS, NO_WAIT, Waits
from nwfsp.support.errors import InputError

_LEVELS = (10, 50, 100, 125)
_VRF = "VFR"  # as their files are spelled
USUAL_LINES = range(2, 8)
_LINES = re.compile(r"_f(\d{1,9})$", re.I)
_GENERATED = re.compile(
    r"gen_(?:ssd(\d{1,9})_)?(\d{1,18})x(\d{1,18})_(\d{1,18})(?:_t(\d{1,3})r(\d{1,3}))?(?:_rel(\d{1,3}))?"
)


@dataclass(frozen=True)
class Benchmark:
    """The recipe for a named instance. Setups lie on 1..level-1; level 0 has none.

    ``due_draws`` is where a DD instance begins in the stream of due dates. ``dates`` are those of a generated shop.
    """

    name: str
    set: str
    jobs: int
    machines: int
    level: int
    seed: int
    setup_seed: int
    checksum: str | None = None
    due_draws: int | None = None
    dates: Dates = NO_DATES
    lines: int = 1
    flow: str = NO_WAIT

    def on_lines(self, count: int) -> "Benchmark":
        """The same jobs on so many lines, as ``_F3`` after a name gives them."""
        if count == self.lines:
            return self
        name, group = (_LINES.sub("", own) + f"_F{count}" * (count > 1) for own in (self.name, self.set))
        return replace(self, name=name, set=group, checksum=None, lines=line_count(count))

    def in_flow(self, flow: str) -> "Benchmark":
        """The same jobs in one of the flows that have a name. With one machine, no job can wait."""
        return replace(self, flow=flow if self.machines > 1 else NO_WAIT)

    def build(self) -> Instance:
        """Generate the instance."""
        shop, (max_wait, blocking) = self._on_one_line(), FLOWS[self.flow]
        shop = shop.changed(max_wait=max_wait, blocking=blocking) if max_wait else shop
        return shop if self.lines == 1 else shop.changed(lines=self.lines)

    def processing(self) -> np.ndarray:
        """Generate only the processing times."""
        draw = vrf_times if self.name.startswith(_VRF) else processing_times
        return draw(self.seed, self.jobs, self.machines)

    def _on_one_line(self) -> Instance:
        processing = self.processing()
        setup = setup_times(self.setup_seed, self.jobs, self.machines, self.level) if self.level else None
        if self.due_draws is not None:
            published, weights = published_due_dates(processing, self.due_draws)
            return Instance(processing, due=published, weights=weights, name=self.name)
        shop = Instance(processing, setup, name=self.name)
        if self.dates == NO_DATES:
            return shop
        release, due = draw_dates(shop, self.dates, self.seed, self.setup_seed)
        return Instance(processing, setup, release=release, due=due, name=self.name)

    @property
    def fingerprint(self) -> str:
        """That of the instance. A published checksum spares generating it."""
        if self.checksum is None:
            return self.build().fingerprint
        (max_wait, blocking), visits = FLOWS[self.flow], np.ones((self.jobs, self.machines), bool)
        waits = Waits.of(np.array(max_wait), np.array(blocking), visits)
        return fingerprint(self.jobs, self.machines, 0, waits.checksum(self.checksum) if max_wait else self.checksum)


@cache
def catalogue() -> dict[str, Benchmark]:
    """The 600 published instances without due dates, by lower-case name."""
    checksums = {row["instance"]: row["sha256"] for row in _rows("ssd_sha256.csv")}
    found = {}
    for level in (*_LEVELS, 0):
        for row in _rows("taillard.csv"):
            group = f"SSD{level}" if level else "Taillard"
            name = f"{group}_{row['instance']}" if level else row["instance"]
            jobs, machines, seed = int(row["jobs"]), int(row["machines"]), int(row["seed"])
            found[name.lower()] = Benchmark(name, group, jobs, machines, level, seed, seed, checksums.get(name))
    return found


@cache
def dated_catalogue() -> dict[str, Benchmark]:
    """Taillard's 120 with their published due dates and weights, by lower-case name."""
    found, draws = {}, 0
    for plain in (benchmark for benchmark in catalogue().values() if not benchmark.level):
        found[f"dd_{plain.name}"] = replace(plain, name=f"DD_{plain.name}", set="DD", due_draws=draws)
        draws += 2 * plain.jobs
    return found


@cache
def vrf_catalogue() -> dict[str, Benchmark]:
    """The 240 small and the 240 large instances of Vallada, Ruiz and Framinan (2015), by lower-case name."""
    found = {}
    for row in _rows("vrf.csv"):
        name, (jobs, machines, seed) = row["instance"], (int(row[key]) for key in ("jobs", "machines", "seed"))
        found[name.lower()] = Benchmark(
            name, f"VRF_{'small' if jobs < 100 else 'large'}", jobs, machines, 0, seed, seed
        )
    return found


def generated_name(jobs: int, machines: int, level: int, seed: int, dates: Dates = NO_DATES) -> str:
    """The name of a generated instance, such as ``gen_SSD50_100x10_7`` or ``gen_100x10_7_T40R60_rel50``."""
    return f"gen_{f'SSD{level}_' if level else ''}{jobs}x{machines}_{seed}{dates.suffix}"


def lookup(name: str) -> Benchmark | None:
    """The instance with this name, in any case and with SDST for SSD; None if there is none."""
    name = _canonical(name)
    if (lines := _LINES.search(name)) and not _LINES.search(stem := name[: lines.start()]):
        return (benchmark := lookup(stem)) and benchmark.on_lines(int(lines[1]))
    match = _GENERATED.fullmatch(name)
    if match is None:
        return catalogue().get(name) or dated_catalogue().get(name) or vrf_catalogue().get(name)
    level, jobs, machines, seed = (int(part or 0) for part in match.groups()[:4])
    dates = Dates(None if match[5] is None else int(match[5]), int(match[6] or 0), int(match[7] or 0))
    if level == 1:
        raise InputError(f"{name}: setups lie on 1..level-1, so the level must be 0 (none) or at least 2")
    check_size(jobs, machines, setups=level > 0)
    # Unlike the published sets, each level and each kind of time gets a stream of its own.
    digest = hashlib.sha256(f"{jobs} {machines} {level} {seed}".encode()).digest()
    first, second = (1 + int.from_bytes(part) % (MODULUS - 1) for part in (digest[:8], digest[8:16]))
    group = f"gen_SSD{level}" if level else "gen"
    name = generated_name(jobs, machines, level, seed, dates)
    return Benchmark(name, group + dates.suffix, jobs, machines, level, first, second, dates=dates)


def matching(pattern: str) -> list[Benchmark]:
    """The instances whose names match a glob. A glob after ``_F`` stands for some of the field's 2 to 7 lines.

    Only a glob that begins with V matches the VRF instances, so that an experiment on ``*`` keeps its instances.
    """
    if exact := lookup(pattern):
        return [exact]
    pattern = _canonical(pattern)
    if lines := re.search(r"_f(\d{1,9}|[*?]|\[[-!\d]+\])$", pattern):
        counts = [int(lines[1])] if lines[1].isdecimal() else [f for f in USUAL_LINES if fnmatchcase(str(f), lines[1])]
        return [benchmark.on_lines(count) for count in counts for benchmark in matching(pattern[: lines.start()])]
    named = vrf_catalogue() if pattern.startswith("v") else catalogue() | dated_catalogue()
    return [benchmark for name, benchmark in named.items() if fnmatchcase(name, pattern)]


def _canonical(name: str) -> str:
    return name.strip().lower().replace("sdst", "ssd").replace("vrf", "vfr")


def _rows(file: str) -> list[dict[str, str]]:
    return list(csv.DictReader(Path(__file__).with_name(file).read_text().splitlines()))
