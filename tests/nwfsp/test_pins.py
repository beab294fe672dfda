"""Operations that are pinned or moved by hand, against a simulation and an independent model."""

import json
import random
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import nwfsp
from nwfsp import Infeasible, InputError
from nwfsp.formats.plans.timetable import read_timetable
from nwfsp.pinning import Move, Pins
from nwfsp.problems.objective import find_objective
from nwfsp.stored import BrokenPlan, stored_plan
from pipeline.board.folder import Files
from pipeline.board.view import View, options_of
from pipeline.planning.request import Request
from tests.support.driver import ROOT, cli
from tests.support.marks import sampled
from tests.support.shops import best_values, random_shop, simulate
from tests.support.week import MINUTES, START, Plant, cells_of, date, rows_of, save

REPAIR = {"algorithm": "fast", "objective": find_objective("moves>tardiness"), "time_limit": 1}


def planned(shop):
    try:
        result = nwfsp.solve(shop, "fast", objective="tardiness", iterations=3)
    except Infeasible:
        pytest.skip("this shop has no plan")
    nwfsp.write_timetable(result, "plan.csv", shop)
    return result.operations, read_timetable(Path("plan.csv"))


@pytest.mark.parametrize("seed", sampled(range(60), 3))
def test_a_move_in_a_general_shop_is_made_or_else_no_plan_has_it(here, seed):
    shop, rng = random_shop(seed, 4), random.Random(seed)
    rows, timetable = planned(shop)
    for row in rng.sample(rows, min(3, len(rows))):
        operation = shop.jobs[shop.job_names.index(row.job)].operations[row.step]
        machine = shop.machines[shop.machine_names.index(rng.choice(list(operation.times)))]
        move = Move(row.job, row.step, machine.name, max(0, row.start + rng.randint(-8, 12)), machine.line)
        wanted = row._replace(machine=move.machine, start=move.start)
        try:
            result = Pins(shop, None, timetable, move).solve(True, **REPAIR)
        except (InputError, Infeasible) as error:
            if getattr(error, "proven", True):
                assert best_values(shop, ["makespan"], 90, [wanted]) is None, error
            continue
        simulate(shop, result.operations)
        assert wanted[:4] in [new[:4] for new in result.operations]


@pytest.mark.parametrize("seed", sampled(range(60), 3))
def test_a_move_to_where_the_operation_is_makes_nothing_worse(here, seed):
    shop = random_shop(seed, 6)
    rows, timetable = planned(shop)
    row = random.Random(seed).choice(rows)
    result = Pins(shop, None, timetable, Move(*row[:1], row.step, row.machine, row.start, row.line)).solve(
        True, **REPAIR
    )
    assert sorted(new[:5] for new in result.operations) == sorted(old[:5] for old in rows) or (
        simulate(shop, result.operations)["tardiness"] < simulate(shop, rows)["tardiness"]
    )


def test_two_neighbours_change_places_and_the_other_jobs_keep_their_order(here):
    shop = nwfsp.Instance([[10, 10]] * 5, job_names=list("ABCDE"))
    nwfsp.write_timetable(nwfsp.simulate(shop, [0, 1, 2, 3, 4]), "plan.csv")
    keywords, first = REPAIR | {"objective": find_objective("moves>makespan")}, shop.machine_names[0]
    for start, order, makespan in ((20, "ACBDE", 60), (0, "BACDE", 60), (25, "ACBDE", 65), (100, "ACDEB", 120)):
        result = Pins(shop, None, read_timetable(Path("plan.csv")), Move("B", 0, first, start)).solve(True, **keywords)
        assert ("".join(shop.job_names[job] for job in result.sequence), result.makespan) == (order, makespan)


class Board:
    """A random plant from its files, which is planned, re-planned and changed as the board does it."""

    def __init__(self, seed, may_wait):
        self.plant, self.files, self.now = Plant(seed, may_wait), Files(Path("plant.toml"), Path("plan.csv")), 0
        options = ["--start", START, *["--unit", self.plant.unit] * self.plant.bare] * self.plant.dated
        options += ["--objective", self.plant.objective, "--iterations", 1, "--save", "plant.toml"]
        if cli("inspect", *self.plant.write(), *options, status=None).returncode:
            pytest.skip("by chance, the last order is the sum of the others")
        self.solve()

    def solve(self, current=None, move=None):
        Request("plant.toml", options_of(self.files.plant, schedule=self.files.plan)).answer(current, move)
        self.view = View.of(self.files)
        assert self.view.checked, self.view.faults
        self.rows = rows_of("plan.csv", self.view.shop.unit)

    def pass_time(self):
        self.now = 3 * (sorted(row.start for row in self.rows)[len(self.rows) // 3] // 3)
        now = date(self.now) if self.plant.dated else f"{self.now / MINUTES[self.view.shop.unit]:.4f}"
        shutil.copy("plan.csv", "running.csv")
        Path("plant.toml").write_text(f'order = "running.csv"\nnow = "{now}"\n{Path("plant.toml").read_text()}')
        self.solve()


@pytest.mark.parametrize("seed", sampled(range(40), 8))
@pytest.mark.parametrize("may_wait", [False, True])
def test_moves_in_a_plant_before_and_after_a_replan(here, seed, may_wait):
    board, pins = Board(seed, may_wait), {}
    plant, rng = board.plant, board.plant.rng
    for turn in range(6):
        if turn == 3:
            board.pass_time()
            pins = {key: start for key, start in pins.items() if start >= board.now}
        before, row = board.rows, rng.choice(board.rows)
        step, start = [old.machine for old in before if old.job == row.job].index(row.machine), 3 * rng.randint(0, 70)
        line = rng.choice(board.view.shop.line_names) if plant.lines > 1 else None
        try:
            board.solve(
                board.view.timetable, Move(row.job, step, row.machine, start / MINUTES[board.view.shop.unit], line)
            )
        except (InputError, Infeasible) as error:
            assert any(word in str(error) for word in ("(the rule", "has started", "is fixed on")), error
            assert rows_of("plan.csv", board.view.shop.unit) == before
            continue
        plant.check(board.rows, before, board.now, ())
        starts = {(new.job, new.machine): new.start for new in board.rows}
        assert starts[row.job, row.machine] == pytest.approx(start, abs=0.5 * MINUTES[board.view.shop.unit])
        pins = {key: time for key, time in pins.items() if key[0] != row.job}
        pins[row.job, row.machine] = starts[row.job, row.machine]
        assert pins.items() <= starts.items()
    board.solve(board.view.timetable)
    assert pins.items() <= {(row.job, row.machine): row.start for row in board.rows}.items()


BAKERY = (ROOT / "examples/orders.xlsx", "--start", "2026-04-13 03:00")


@pytest.fixture
def bakery(here):
    cli("solve", *BAKERY, "--schedule", "plan.csv")
    return nwfsp.load(BAKERY[0], start=BAKERY[2]), read_timetable(Path("plan.csv"))


@pytest.mark.parametrize(
    ("machine", "start", "words"),
    [
        ("mix", 600, r"A101 on mix at 2026-04-13 13:00: it runs at .* when the machine is closed \(the rule hours\)"),
        ("mix", 500, r"A101 on shape at 2026-04-13 11:35: .* closed \(the rule hours\)"),
        ("mix", -1440 * 3, r"starts before the start of the plan .* \(the rule release\)"),
        ("bake", 100, "A101 cannot be pinned on bake: that step needs mix"),
        ("mix", 1440 * 100, "too long after the end of the plan"),
    ],
)
def test_a_move_that_cannot_work_names_its_rule(bakery, machine, start, words):
    with pytest.raises(InputError, match=words):
        Pins(bakery[0], None, bakery[1], Move("A101", 0, machine, start))


def with_pin(job, cell="Yes"):
    header, *body = cells_of("plan.csv")
    save("plan.csv", [[*header, "Pinned"], *([*row, cell if row[1:3] == [job, "mix"] else ""] for row in body)])


def test_two_pins_cannot_overlap(bakery):
    with_pin(first := bakery[1].jobs[0])
    with pytest.raises(InputError, match=r"\(the rule overlap\)"):
        Pins(bakery[0], None, read_timetable(Path("plan.csv")), Move(bakery[1].jobs[-1], 0, "mix", 1))
    assert Pins(bakery[0], None, read_timetable(Path("plan.csv")), Move(first, 0, "mix", 1)).rows[0].start == 1


def test_a_replan_on_the_command_line_keeps_the_pins_of_the_timetable(bakery):
    rush = ("solve", ROOT / "examples/orders-rush.xlsx", "--order", "plan.csv", "--now", "2026-04-13 05:30")
    shifted = json.loads(cli(*rush, "--json").stdout)["changes"]["moved"][0]["job"]
    with_pin(shifted)
    changes = json.loads(cli(*rush, "--json", "--schedule", "new.xlsx").stdout)["changes"]
    assert shifted not in [*changes["kept"], *(entry["job"] for entry in changes["moved"])]
    new = read_timetable(Path("new.xlsx"))
    assert [job for job, is_pinned in zip(new.jobs, new.pinned, strict=True) if is_pinned] == [shifted]


def test_a_doubtful_pin_is_refused(bakery):
    with_pin("A101", "perhaps")
    with pytest.raises(InputError, match="under pinned must be yes, no or empty, not 'perhaps'"):
        read_timetable(Path("plan.csv"))


def test_a_stored_plan_is_written_as_it_was_read_and_a_broken_one_is_refused(bakery):
    shop, timetable = bakery
    stored_plan(shop, timetable).write_timetable(Path("again.csv"))
    assert cells_of("again.csv") == cells_of("plan.csv")
    with pytest.raises(BrokenPlan, match="closed"):
        stored_plan(shop, replace(timetable, start=timetable.start.replace(hour=9)))


def test_a_later_step_of_a_started_job_is_moved_in_a_general_shop_and_stays_in_the_next_search(here):
    files, keys = (
        Files(Path("plant.toml"), Path("plan.csv")),
        'start = "2027-01-11 04:00"\nalgorithm = "fast"\niterations = 20\n',
    )
    shutil.copy(ROOT / "examples/three_ovens.xlsx", "ovens.xlsx")
    files.plant.write_text(f'file = "ovens.xlsx"\n{keys}')
    cli("solve", files.plant, "--schedule", "running.csv")
    old = rows_of("running.csv", "min")
    job = min((row for row in old if row.machine == "Packer"), key=lambda row: row.start).job
    _, baking, packing = (row for row in old if row.job == job)
    now = int(baking.start) + 2
    files.plant.write_text(f'file = "ovens.xlsx"\n{keys}order = "running.csv"\nnow = "{now}"\n')
    shutil.copy("running.csv", files.plan)

    def solved(move=None):
        Request("plant.toml", options_of(files.plant, schedule=files.plan)).answer(View.of(files).timetable, move)
        cli("check", files.plant, "--order", files.plan, "--earlier", "running.csv", "--now", now)
        return {(row.job, row.machine): row.start for row in rows_of("plan.csv", "min")}

    with pytest.raises(InputError, match="has started or is frozen there"):
        solved(Move(job, 1, baking.machine, 200))
    later = int(packing.start) + 15
    assert solved(Move(job, 2, "Packer", later))[job, "Packer"] == solved()[job, "Packer"] == later
