"""Several lines, against the rule tick by tick and brute force, with every mix of a plant's fields."""

import math
import sys
from functools import cache
from itertools import permutations, product

import numpy as np
import pytest

import nwfsp
from nwfsp.algorithms.registry import LINE_NAMES
from nwfsp.benchmarks import matching
from nwfsp.benchmarks.records import records
from nwfsp.plugins.program import Program
from nwfsp.problems.objective import OBJECTIVES
from nwfsp.search.lines import sets
from tests.support import oracle
from tests.support.marks import sampled
from tests.support.plant_oracle import Given

JOBS = 5


class Case:
    """The seed's last five bits choose a plant's fields, the next eligibility, and the next jobs that stay first."""

    def __init__(self, seed):
        rng = np.random.default_rng([seed, 1])
        self.given, self.count = Given.at_random(seed, JOBS), int(rng.choice([2, 2, 3, 6]))
        self.eligible = rng.random((JOBS, self.count)) < (0.5 if seed & 32 else 1)
        self.eligible[np.arange(JOBS), rng.integers(self.count, size=JOBS)] = True
        self.first = [[] for _ in range(self.count)]
        for job in range(rng.integers(1, JOBS + 1) if seed & 64 else 0):
            self.first[rng.choice(np.flatnonzero(self.eligible[job]))].append(job)
        self.unit, self.weight_unit = (10, 10) if seed % 7 == 0 else (1, 1)
        self.shop = self.given.instance(self.unit, self.weight_unit).changed(eligible=self.eligible)
        self.line_values = cache(lambda order: self.given.values(order) if order else dict.fromkeys(OBJECTIVES, 0))

    def joined(self, objective, values):
        total = max(values) if objective == "makespan" else sum(values)
        return total / self.unit / (self.weight_unit if objective == "tardiness" else 1)

    def value(self, lines, objective):
        assert sorted(job for own in lines for job in own) == list(range(JOBS))
        assert all(self.eligible[own, line].all() for line, own in enumerate(lines))
        return self.joined(objective, [self.line_values(tuple(own))[objective] for own in lines])

    def least(self, objective):
        free = [job for job in range(JOBS) if not any(job in own for own in self.first)]

        @cache
        def on_line(first, jobs):
            return min(self.line_values(first + order)[objective] for order in permutations(jobs))

        def value(lines):
            shares = (tuple(j for j, own in zip(free, lines, strict=True) if own == k) for k in range(self.count))
            return self.joined(objective, [on_line(tuple(f), own) for f, own in zip(self.first, shares, strict=True)])

        return min(map(value, product(*(np.flatnonzero(self.eligible[job]) for job in free))))


def half_of(count, objective):
    """Seeds with every combination of all their bits but any one. The flowtime gets the other half."""
    return [seed for seed in range(count) if seed.bit_count() % 2 == (objective == "flowtime")]


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_all_algorithms_against_brute_force(objective):
    for seed in half_of(128, objective):
        case = Case(seed)
        least = case.least(objective)
        for name, iterations in (("neh2", 0), ("ig2", 20), ("balance", 50), ("exact", 0)):
            result = nwfsp.solve(case.shop, name, objective=objective, iterations=iterations, first=case.first)
            assert result.value == pytest.approx(case.value(result.lines, objective)), (seed, name)
            assert result.value == result.trace_value[-1] == nwfsp.evaluate(case.shop, result.lines, objective)
            assert result.lower_bound <= least + 1e-9 and result.sequence == [j for own in result.lines for j in own]
            assert all(own[: len(first)] == first for own, first in zip(result.lines, case.first, strict=True))
            assert name != "exact" or (result.optimal and result.value == pytest.approx(least)), seed
            assert name != "balance" or result.value <= 1.1 * least + 1 / case.unit, seed


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_proofs_find_the_optimum_from_a_loose_bound_and_the_searches_price_exactly(objective):
    for seed in (seed for seed in half_of(64, objective) if seed % 7):
        case = Case(seed)
        bound, lines = sets.prove(objective.lines_goal(objective.shop(case.shop)), 10**6, nwfsp.Budget().state)
        assert bound == case.least(objective) == case.value([own.tolist() for own in lines], objective), seed
        for name in LINE_NAMES:
            budget, function = nwfsp.Budget(iterations=5), nwfsp.lookup.find(name).function
            found = function(objective.shop(case.shop), budget, np.random.default_rng(0), objective=objective)
            assert budget.least_told(1) == case.value([own.tolist() for own in found], objective), (seed, name)


@pytest.mark.parametrize("objective", sampled(OBJECTIVES, 3))
def test_searches_and_bounds_do_without_the_setups_that_a_large_shop_leaves_out(objective, monkeypatch):
    def solved():
        cases = [case for case in map(Case, range(128)) if not case.shop.is_plant]
        results = [nwfsp.solve(own.shop, "ig2", objective=objective, iterations=5, first=own.first) for own in cases]
        return [(result.lines, result.value, result.lower_bound) for result in results]

    with_them = solved()
    monkeypatch.setattr("nwfsp.problems.objective.MOST_BY_LABELS", 0)
    assert len(with_them) > 20 and solved() == with_them


def test_a_timetable_is_each_lines_own():
    for seed in range(0, 64, 3):
        case = Case(seed)
        lines = nwfsp.solve(case.shop, "neh2").lines
        plan = nwfsp.simulate(case.shop, lines)
        rows = {job: row for own in lines for job, row in case.given.timetable(own).items()}
        ends = plan.end[:, -1] * case.unit / 10**case.shop.decimals
        assert plan.lines == lines and ends.tolist() == [rows[job][-1][2] for job in plan.sequence]


def test_the_tours_bound_holds_where_a_line_is_better_left_empty(monkeypatch):
    monkeypatch.setattr(sets, "_MOST_BY_ENDS", 0)
    shop = nwfsp.Instance([[1]] * 4, initial_setup=[[0, 90, 90, 90]], lines=2)
    result = nwfsp.solve(shop, iterations=50)
    assert result.lower_bound <= result.value == 4 and [] in result.lines
    for seed in (4, 8, 12, 28, 36, 44, 76):
        case = Case(seed)
        assert nwfsp.solve(case.shop, iterations=0, first=case.first).lower_bound <= case.least("makespan") + 1e-9


def test_neh2_step_by_step():
    shop = nwfsp.load("gen_SSD50_14x3_2_F3")
    lines = [[], [], []]
    for job in sorted(range(14), key=lambda job: -shop.processing[job].sum()):
        tries = ((k, [*own[:at], job, *own[at:]]) for k, own in enumerate(lines) for at in range(len(own), -1, -1))
        line, order = min(tries, key=lambda pair: oracle.makespan(shop, pair[1]))
        lines[line] = order
    assert nwfsp.solve(shop, "neh2").lines == lines


@pytest.mark.parametrize(("name", "objective"), [("_F3", "makespan"), ("_T85R20_rel10_F3", "tardiness")])
def test_the_searches_rank_as_they_should_and_keep_any_budget(name, objective):
    shop = nwfsp.load(f"gen_SSD50_60x5_1{name}")
    neh2, ig2, fast = (nwfsp.solve(shop, own, objective=objective, iterations=200) for own in ("neh2", "ig2", "fast"))
    assert fast.algorithm == "balance" and fast.lower_bound <= fast.value <= ig2.value <= neh2.value > fast.value
    assert objective != "makespan" or fast.gap < 4
    assert nwfsp.solve(shop, "fast", objective=objective, iterations=200).lines == fast.lines
    for own, seconds in product((*LINE_NAMES, "exact"), (1e-6, 0.2)):
        result = nwfsp.solve(shop, own, objective=objective, time_limit=seconds)
        assert result.lower_bound <= fast.value and result.cpu_s < seconds + 0.1


def test_one_line_is_the_shop_without_lines():
    shop, one = nwfsp.load("SSD50_ta031"), nwfsp.load("ssd50_ta031_f1")
    assert shop.fingerprint == one.fingerprint == shop.changed(lines=1).fingerprint != shop.changed(lines=2).fingerprint
    result = nwfsp.solve(shop, "balance", iterations=5)
    assert result.lines == [result.sequence] == [nwfsp.solve(shop, "eax", iterations=5).sequence]
    assert nwfsp.evaluate(shop, result.lines) == result.value


def test_names():
    shop = nwfsp.load("sdst50_ta051_f3")
    assert (shop.name, shop.lines, shop.fingerprint) == (
        "SSD50_ta051_F3",
        3,
        nwfsp.load("SSD50_ta051", lines=3).fingerprint,
    )
    assert [found.name for found in matching("ta00[12]_F[23]")] == ["ta001_F2", "ta002_F2", "ta001_F3", "ta002_F3"]
    assert {found.set for found in matching("DD_ta001_F*")} == {f"DD_F{count}" for count in range(2, 8)}


def test_the_shipped_plans_have_their_makespans():
    assert len(records("makespan")) == 144
    for best in records("makespan").values():
        shop = nwfsp.load(best.instance)
        assert shop.fingerprint == best.fingerprint and len(best.lines) == shop.lines
        assert sorted(job for own in best.lines for job in own) == list(range(shop.num_jobs))
        assert 0.9 * best.value < best.bound <= best.value == max(oracle.makespan(shop, own) for own in best.lines)
        assert best.proven or shop.num_jobs > 20


TWO = nwfsp.Instance([[3, 2], [1, 4], [2, 2]], eligible=[[1, 0], [1, 1], [0, 1]], job_names="ABC", name="two")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nwfsp.Instance([[1], [2]], eligible=[[1, 0], [0, 0]], job_names="AB"), "no line may make the job 'B'"),
        (lambda: nwfsp.Instance([[1], [2]], lines=3, eligible=[[1, 0], [0, 1]]), r"\[jobs, lines\] = \[2, 3\]"),
        (lambda: nwfsp.Instance([[1], [2]], eligible=[[1, 0.8], [1, 1]]), "different speeds"),
        (lambda: nwfsp.Instance([[1], [2]], lines=[1.0, 1.2]), "different speeds"),
        (lambda: nwfsp.Instance([[[1], [2]], [[2], [3]]], lines=3), "times for 2 lines, but there are 3"),
        (lambda: nwfsp.Instance([[1], [2]], lines=0), "at least 1"),
        (lambda: nwfsp.pareto(TWO), "fronts are for one"),
        (lambda: nwfsp.evaluate(TWO, [0, 1, 2]), "needs a list of jobs for each"),
        (lambda: nwfsp.evaluate(TWO, [[0], [1], [2]]), "needs 2 lists"),
        (lambda: nwfsp.evaluate(TWO, [[0, 1], [1]]), "repeats job 1"),
        (lambda: nwfsp.evaluate(TWO, [[1], [0, 2]]), "the line '2' may not make the job 'A'"),
        (lambda: nwfsp.solve(TWO, first=[0]), "for each of the 2 lines"),
        (lambda: nwfsp.solve(TWO, first=[[2], []]), "may not make the job 'C'"),
        (lambda: nwfsp.solve(TWO, "igbs"), "igbs plans one line, and two has several; these can: neh2"),
        (lambda: nwfsp.solve(TWO, lambda instance, budget, rng: 1 / 0), "needs a parameter lines"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        call()


def test_a_function_opts_in_by_a_parameter():
    def in_turn(instance, budget, rng, lines):
        return [list(range(instance.num_jobs))[line::lines] for line in range(lines)]

    assert nwfsp.solve(TWO.changed(lines=2), in_turn).lines == [[0, 2], [1]]
    assert nwfsp.solve(TWO.changed(lines=1), in_turn).lines == [[0, 1, 2]]
    with pytest.raises(nwfsp.AlgorithmError, match="the line '1' may not make the job 'C'"):
        nwfsp.solve(TWO, in_turn)


@pytest.mark.parametrize("printed", ["1 2 | 3", "[[0, 1], [2]]"])
def test_a_program_opts_in_by_a_placeholder(here, printed):
    (here / "own.py").write_text(
        "import sys\ntext = open(sys.argv[1]).read()\nassert text.split()[2] == sys.argv[2] == '2'\n"
        f"assert text.split('Eligible')[1].split() == list('101101')\nprint({printed!r})"
    )
    command = [sys.executable, "own.py", "{instance}", "{lines}"]
    assert nwfsp.solve(TWO, Program.find(command, here).load(), time_limit=5).lines == [[0, 1], [2]]
    with pytest.raises(nwfsp.InputError, match=r"the placeholder {lines}"):
        nwfsp.solve(TWO, Program.find(command[:3], here).load(), time_limit=5)


@pytest.mark.parametrize("seed", range(6))
def test_very_large_times_with_release_dates_end_at_the_optimum(seed):
    """Rounding once made a worse plan look better, so that the descent went round in a circle."""
    rng = np.random.default_rng(seed)
    times = rng.integers(50, 99, 5) if seed else np.array([94, 89, 53, 86, 92])
    release = rng.integers(100, 500, 5) if seed else np.array([278, 139, 365, 343, 487])
    shop = nwfsp.Instance(times[:, None] * 10**11, release=release * 10**11, lines=3)
    best = math.inf
    for lines in product(range(3), repeat=5):
        ends = [0, 0, 0]
        for job in release.argsort():
            ends[lines[job]] = max(ends[lines[job]], release[job]) + times[job]
        best = min(best, max(ends))
    result = nwfsp.solve(shop, "fast", iterations=50, time_limit=30)
    assert result.makespan == best * 10**11 and (result.iterations == 50 or result.optimal)
