"""Goals, hard rules, lines that differ and stable re-plans, from a user's file to the written plan and its check."""

import csv
import json
import math
import random
from itertools import pairwise

import numpy as np
import openpyxl
import pytest

import nwfsp
import pipeline
from pipeline.options import RunOptions
from tests.support.driver import as_process, in_process
from tests.support.marks import sampled
from tests.support.week import START, date, save

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
JOBS = [
    ["job", "product", "mix (min)", "bake (min)"],
    ["A", "nut", 10, 20],
    ["B", "plain", 10, 20],
    ["C", "rye", 10, 20],
]
ORDERS = [["order", "product", "qty"], ["A", "rye", 600], ["B", "bun", 300]]
NAN = math.nan


def workbook(name="book.xlsx", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
    book.save(name)
    return name


def with_columns(**columns):
    save(
        "jobs.csv",
        [[*row, *(h if not at else own[at - 1] for h, own in columns.items())] for at, row in enumerate(JOBS)],
    )
    return "jobs.csv"


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def solved(*arguments, status=0):
    done = in_process("solve", *arguments, "--json", status=status)
    return json.loads(done.stdout) if not done.returncode else done.stderr


@pytest.mark.parametrize(
    "setups",
    [
        *(
            f"from/to,nut,plain,rye\nnut,x,{word},5\nplain,5,x,5\nrye,5,5,x"
            for word in ("x", "X", "no", "Forbidden", "inf")
        ),
        "from,to,time\nnut,plain,forbidden\nnut,rye,5",
        "from,to,time,allowed\nnut,plain,,no\nnut,rye,5,yes",
        "from,to,time,Allowed?\nnut,plain,30,FALSE\nnut,rye,5,TRUE",
        "from,to,time,allowed\nnut,plain,30,no\nnut,rye,5,",
        "from,to,time,forbidden\nnut,plain,0,x\nnut,rye,5,",
        "from,to,time,not allowed\nnut,plain,0,yes\nnut,rye,5,no",
        "machine,from,to,time\n,nut,plain,no\nmix,nut,plain,7\n,nut,rye,5",
    ],
)
def test_a_forbidden_changeover_as_people_type_it(here, setups):
    (here / "setups.csv").write_text(setups)
    shop = nwfsp.load(with_columns(), "setups.csv", unlisted_setups=0)
    assert np.argwhere(shop.forbidden.between).tolist() == [[0, 0, 1], [1, 0, 1]] and shop.setup[0, 0, 2] == 5
    assert "1 forbidden changeover" in nwfsp.describe(shop)


def test_a_sheet_of_bans_adds_to_the_sheet_of_times(here):
    times = [["from/to", "nut", "plain", "rye"], ["nut", 0, 1, 9], ["plain", 9, 0, 1], ["rye", 9, 9, 0]]
    assert solved(workbook(Jobs=JOBS, Changeovers=times))["jobs"] == ["A", "B", "C"]
    for bans in ([["from", "to"], ["nut", "plain"]], [["from", "to", "allowed"], ["nut", "plain", "no"]]):
        assert solved(workbook(Jobs=JOBS, Changeovers=times, Forbidden=bans))["jobs"] == ["B", "C", "A"]


@pytest.mark.parametrize(
    ("cells", "cause"), [("x,yes", "could mean yes or no"), ("maybe,yes", "write yes or no"), (",yes", "is empty")]
)
def test_an_unclear_permission_is_refused(here, cells, cause):
    (here / "setups.csv").write_text("from,to,time,allowed\nnut,plain,1,{}\nnut,rye,5,{}".format(*cells.split(",")))
    with pytest.raises(nwfsp.InputError, match=f"line 2.*{cause}"):
        nwfsp.load(with_columns(), "setups.csv")


@pytest.mark.parametrize(
    ("columns", "options", "deadline"),
    [
        ({"hard deadline (h)": ["", 1, "-"]}, {}, [NAN, 60, NAN]),
        ({"Must finish by": ["", "2027-01-11", date(90)]}, {"start": START}, [NAN, 1080, 90]),
        ({"due": [50, 60, 70], "Hard": ["no", "Yes", ""]}, {}, [NAN, 60, NAN]),
        ({"due": [50, 60, 70], "must not be late": ["x", "", ""]}, {}, [50, NAN, NAN]),
        ({"due": [50, 60, 70], "Deadline": [55, "", 75]}, {"column": "deadline=Deadline"}, [55, NAN, 75]),
        ({"Deadline": [50, 60, 70]}, {}, None),
    ],
)
def test_deadlines(here, columns, options, deadline):
    shop = nwfsp.load(with_columns(**columns), **options)
    assert shop.machine_names == ("mix", "bake")
    if deadline is None:
        assert shop.deadline is None and shop.due.tolist() == [50, 60, 70]
    else:
        np.testing.assert_array_equal(np.where(shop.deadline < 10**15, shop.deadline, NAN), deadline)


def test_machines_whose_names_look_like_rules_or_lines_stay_machines(here):
    assert nwfsp.load(with_columns(**{"Hard finish (min)": [1, 1, 1]})).machine_names[2] == "Hard finish"
    table = with_columns(**{"dry L1 (min)": [1, 2, 3], "dry L2 (min)": [4, 5, 6]})
    with pytest.raises(nwfsp.OpenQuestions, match="the times of different lines"):
        nwfsp.load(table)
    assert nwfsp.load(table, lines=2).processing[:, 0, 2].tolist() == [1, 4]
    assert nwfsp.load(table, machines="dry L1,dry L2").processing.tolist() == [[1, 4], [2, 5], [3, 6]]


def test_a_deadline_that_cannot_be_read_is_an_error_under_any_objective(here):
    assert "--start" in solved(with_columns(**{"hard deadline": ["", date(90), ""]}), status=2)


def test_no_plan_is_written_that_breaks_a_rule_and_check_names_the_rule(here):
    (here / "setups.csv").write_text("from,to,time\nnut,plain,no")
    files = with_columns(**{"hard deadline": [30, 50, ""]}), "--setups", "setups.csv"
    said = solved(*files, "--schedule", "plan.csv", "--gantt", "plan.png", status=3)
    assert "that is proven" in said and ("forbidden changeover" in said or "after its deadline" in said)
    assert not list(here.glob("plan.*"))
    solved(with_columns(due=[30, 50, 70]), "--objective", "tardiness", "--schedule", "plan.csv")
    with_columns(**{"hard deadline": [30, 50, 60]})
    answer = json.loads(in_process("check", *files, "--order", "plan.csv", "--json", status=1).stdout)
    assert {(own["rule"], own["job"]) for own in answer["violations"]} == {("forbidden", "B"), ("deadline", "C")}


def test_todays_order_that_breaks_a_rule_is_not_recommended(here):
    (here / "setups.csv").write_text("from,to,time\nnut,plain,no")
    printed = in_process("solve", with_columns(), "--setups", "setups.csv", "--order", "jobs.csv").stdout
    assert "your order breaks a hard rule: B follows A on mix, which is a forbidden changeover" in printed


def test_max_early_holds_a_job_back_and_check_knows_it(here):
    table = with_columns(due=[300, 40, ""], **{"max early (h)": [1, "", ""]})
    assert nwfsp.load(table).release.tolist() == [240, 0, 0]
    assert nwfsp.load(table, max_early="30min").release.tolist() == [240, 10, 0]
    solved(table := with_columns(due=[300, 40, ""]), "--schedule", "plan.csv")
    assert "max_early allow" in in_process("check", table, "--order", "plan.csv", "--max-early", "2h", status=1).stdout
    assert solved(table, "--max-early", "2h")["makespan"] == 210
    assert "max_early needs due dates" in solved(with_columns(), "--max-early", "2h", status=2)


@pytest.mark.parametrize(
    "master",
    [
        [
            ["product", "line", "mix (min)", "pack (pcs/h)"],
            ["rye", "L1", 5, 600],
            ["rye", "L2", 7, 300],
            ["bun", "L2", 3, 900],
        ],
        [["product", "Line", "mix (min)", "pack (pcs/h)"], ["rye", 1, 5, 600], ["bun", 2, 3, 900], ["rye", 2, 7, 300]],
        [
            ["product", "mix L1 (min)", "pack L1 (pcs/h)", "mix L2 (min)", "pack L2 (pcs/h)"],
            ["rye", 5, 600, 7, 300],
            ["bun", "-", "-", 3, 900],
        ],
        [
            ["product", "lines", "Line 1 mix (min)", "Line 2 mix (min)", "Line 1 pack (pcs/h)", "Line 2 pack (pcs/h)"],
            ["rye", "all", 5, 7, 600, 300],
            ["bun", "L2", 4, 3, 1, 900],
        ],
        [
            ["product", "step", "machine", "line", "time (min per order)"],
            *(
                ["rye", 1, "mix", "L1", 5],
                ["rye", 1, "mix", "L2", 7],
                ["rye", 2, "pack", "", 60],
                ["rye", 2, "pack", "L2", 120],
            ),
            *(["bun", 1, "mix", "L2", 3], ["bun", 2, "pack", "L2", 20]),
        ],
    ],
)
def test_each_lines_times_from_the_product_master(here, master):
    shop = nwfsp.load(workbook(Orders=ORDERS, Products=master))
    assert shop.machine_names == ("mix", "pack") and shop.eligible.tolist() == [[True, True], [False, True]]
    assert shop.processing[:, 0].tolist() == [[5, 60], [7, 120]] and shop.processing[1, 1].tolist() == [3, 20]
    assert solved("book.xlsx", "--schedule", "plan.csv")["makespan"] == 65 and "their own times" in nwfsp.describe(shop)
    in_process("check", "book.xlsx", "--order", "plan.csv")


def test_a_table_of_jobs_with_a_row_for_each_line(here):
    rows = [["job", "line", "mix", "bake", "due"], ["A", "L1", 5, 9, 20], ["A", "L2", 6, "-", 20], ["B", "", 1, 2, 30]]
    save("jobs.csv", rows)
    np.testing.assert_array_equal(nwfsp.load("jobs.csv").given_times, [[[5, 9], [1, 2]], [[6, NAN], [1, 2]]])
    for row, cause in (
        (["A", "L3", 5, 9, 21], "line 5: the column 'due' must be the same"),
        (["A", "L1", 4, 9, 20], "again, after line 2"),
    ):
        save("jobs.csv", [*rows, row])
        with pytest.raises(nwfsp.InputError, match=cause):
            nwfsp.load("jobs.csv")


@pytest.mark.parametrize(
    ("calendar", "starts"),
    [
        ("Line,Days,From,To\nL1,Mon-Fri,06:00,22:00\nL2,Mon-Fri,14:00,22:00", [0, 480]),
        ("Line,Days,From,To\nall,Mon-Fri,07:00,22:00\nL2,Mon-Fri,06:30,22:00", [60, 30]),
        ("Machine,From,To,Linie\nbake,2027-01-11 06:00,2027-01-11 12:00,1", [350, 0]),
        (
            'Stops\nLines,From,To\n"L1, L2",2027-01-11 06:00,2027-01-11 07:00\nL2,2027-01-11 07:00,2027-01-11 08:00',
            [60, 120],
        ),
        ("Stops of line 2\nDays,From,To\nMon-Fri,05:00,08:00", [0, 120]),
        (
            "Line,Machine,Days,From,To\n,bake,Mon-Fri,07:00,22:00\nL2,,Mon-Fri,06:00,07:00\nL2,,Mon-Fri,09:00,22:00",
            [50, 180],
        ),
    ],
)
def test_each_lines_hours_from_the_calendar(here, calendar, starts):
    (here / "hours.csv").write_text(calendar)
    shop = nwfsp.load(with_columns(), lines=2, calendar="hours.csv", start=START)
    assert nwfsp.simulate(shop, [[0], [1, 2]]).start[:2, 0].tolist() == starts
    files = "jobs.csv", "--lines", 2, "--start", START
    solved(*files, "--calendar", "hours.csv", "--schedule", "plan.csv")
    solved(*files, "--schedule", "blind.csv")
    assert (
        "is closed" in in_process("check", *files, "--calendar", "hours.csv", "--order", "blind.csv", status=1).stdout
    )


@pytest.mark.parametrize(
    ("calendar", "cause"),
    [
        ("Days,From,To,L1,L2\nMon-Fri,06:00,22:00,x,", "a column for each line, such as 'L1', is not supported"),
        ("Line,Days,From,To\nL1,Mon,06:00,22:00\nL3,Mon,06:00,22:00", "line 3: the plan has an unknown line 'L3'"),
        ("Shifts of line 2\nDays,From,To\nMon-Fri,08:00,22:00", "the line 1 has none"),
        ("Stops\nLine,From,To\nL7,2027-01-11 06:00,2027-01-11 07:00", "unknown line 'L7'"),
    ],
)
def test_hours_that_fit_no_line_are_refused(here, calendar, cause):
    (here / "hours.csv").write_text(calendar)
    with pytest.raises(nwfsp.InputError, match=cause):
        nwfsp.load(with_columns(), lines=2, calendar="hours.csv", start=START)


def test_a_job_is_not_planned_on_a_line_whose_shifts_are_too_short(here):
    (here / "hours.csv").write_text("Line,Days,From,To\nL1,Mon-Fri,08:00,22:00\nL2,Mon-Fri,06:00,06:20")
    shop = nwfsp.load(with_columns(), lines=2, calendar="hours.csv", start=START)
    assert not shop.eligible[:, 1].any() and "fit in no shift of the line 2" in nwfsp.describe(shop)


def test_the_command_breaks_ties_and_the_library_does_not(here):
    (here / "setups.csv").write_text("from/to,nut,plain,rye\nnut,0,30,1\nplain,2,0,30\nrye,30,1,0")
    files = with_columns(due=[499] * 3), "--setups", "setups.csv", "--objective", "tardiness"
    plain = nwfsp.solve(nwfsp.load("jobs.csv", "setups.csv"), objective="tardiness")
    assert not plain.then and solved(*files, "--then", "none")["sequence"] == plain.sequence
    assert solved(*files)["then"] == {"makespan": 72} and solved(*files, "--algorithm", "neh")["then"] == {}
    assert solved(*files, "--then", "setup", "--then", "flowtime")["then"] == {"setup": 4, "flowtime": 153}
    assert solved(*files[:3], "--objective", "setup")["value"] == 4
    assert "neh does not support further goals" in solved(*files, "--algorithm", "neh", "--then", "setup", status=2)
    for option in ("--freeze", "--max-moves"):
        assert "it is for a re-plan" in solved(*files, option, 0, status=2)


@pytest.fixture
def rush(here):
    """Six jobs of an hour run in the order of their names. Then their due dates are turned round."""
    save("jobs.csv", [["job", "mix (h)", "due (h)"], *([name, 1, at + 1] for at, name in enumerate("ABCDEF"))])
    solved("jobs.csv", "--objective", "tardiness", "--start", START, "--schedule", "old.csv")
    save("jobs.csv", [["job", "mix (h)", "due (h)"], *([name, 1, 7 - at] for at, name in enumerate("ABCDEF"))])
    return "jobs.csv", "--objective", "tardiness", "--order", "old.csv", "--now", date(30), "--schedule", "new.csv"


def test_max_moves_and_what_it_costs(rush):
    free, limited = solved(*rush), solved(*rush, "--max-moves", 1)
    assert (free["value"], "".join(free["jobs"]), len(free["changes"]["moves"])) == (0, "AFEDCB", 4)
    assert (limited["value"], "".join(limited["jobs"]), limited["changes"]["moves"]) == (4, "ACDEFB", ["B"])
    assert limited["changes"]["without_limits"] == {"value": 0, "moves": 4, "cost": 4, "proven": True}
    printed = in_process("solve", *rush, "--max-moves", 1).stdout
    assert "moved, 1: B 4.0 h later\nshifted, in the same order: C 1.0 h sooner" in printed
    assert (
        "the cost of --max-moves: this plan is worse by 4.0; without it, the best plan has a value of 0.0, with 4"
        in printed
    )
    check = "check", "jobs.csv", "--order", "new.csv", "--earlier", "old.csv", "--now", date(30), "--max-moves"
    in_process(*check, 1)
    assert "the plan moves 1 jobs, and the limit is 0" in in_process(*check, 0, status=1).stdout


def test_freeze_fixes_the_next_hours(rush):
    answer = solved(*rush, "--freeze", "2h")
    assert "".join(answer["jobs"][:3]) == "ABC" and answer["value"] == 6 == answer["changes"]["without_limits"]["cost"]
    assert answer["changes"]["frozen"] == [{"job": "B", "by": 0}, {"job": "C", "by": 0}]
    check = "check", "jobs.csv", "--order", "new.csv", "--earlier", "old.csv", "--now", date(30), "--freeze"
    in_process(*check, "2h")
    solved(*rush, "--freeze", "1h")
    assert "is frozen until 2027-01-11 08:30" in in_process(*check, "2h", status=1).stdout
    save("jobs.csv", [["job", "mix (h)", "hard deadline (h)"], ["A", 1, ""], ["B", 1, ""], ["C", 1, 2]])
    said = solved("jobs.csv", *rush[3:], "--freeze", "2h", status=3)
    assert "have started or are frozen, C ends at Mon 2027-01-11 09:00, after its deadline" in said


def test_a_ban_holds_after_a_job_that_has_left_the_table(here):
    (here / "setups.csv").write_text("from,to,time\nnut,plain,no\n*,*,0")
    files = "jobs.csv", "--setups", "setups.csv", "--objective", "tardiness"
    save("jobs.csv", [["job", "product", "mix (min)", "due"], ["A", "nut", 10, 10]])
    solved(*files, "--schedule", "old.csv")
    save("jobs.csv", [["job", "product", "mix (min)", "due"], ["B", "plain", 10, 20], ["C", "rye", 10, 90]])
    assert solved(*files, "--order", "old.csv", "--now", 10)["jobs"] == ["C", "B"]
    save("jobs.csv", [["job", "product", "mix (min)", "due"], ["B", "plain", 10, 20]])
    assert "B comes next on mix, which is a forbidden" in solved(*files, "--order", "old.csv", "--now", 10, status=3)


def test_a_setup_that_has_begun_counts_in_full(here):
    (here / "setups.csv").write_text("from/to,nut,plain,rye\nnut,0,30,10\nplain,0,0,1\nrye,0,1,0")
    options = "--setups", "setups.csv", "--objective", "setup", "--order", "old.csv", "--now", 35, "--then", "none"
    save("jobs.csv", [row[:3] for row in JOBS])
    save("old.csv", [["job"], ["A"], ["B"]])
    answer = solved("jobs.csv", *options)
    assert (answer["value"], answer["jobs"][-1], answer["optimal"]) == (11, "B", True)


def play_a_day(seed):
    """Plan and re-plan a random plant with every rule, and hold each written plan against them. Count the plans."""
    rng, products, machines = random.Random(seed), ["nut", "plain", "rye"], ["mix", "bake"]
    times = {
        (p, line): [rng.choice([9, 15, 30, "-"]), rng.choice([6, 20, 45])] for p in products for line in ("L1", "L2")
    }
    bans = {pair for pair in (("nut", "plain"), ("rye", "nut")) if rng.random() < 0.6}
    setups = [[a, b, "no" if (a, b) in bans else rng.choice([5, 12]) * (a != b)] for a in products for b in products]
    hours = [["Line", "Days", "From", "To"], ["L1", "Mon-Fri", "06:00", "09:00"], ["L2", "Mon-Fri", "07:00", "14:00"]]
    master = [["product", "line", "mix (min)", "bake (min)"], *([*key, *own] for key, own in times.items())]
    options = ["book.xlsx", "--start", START, *rng.choice([[], ["--max-wait", 10], ["--flow", "blocking"]])]
    orders, old, now = {}, {}, 0
    for round_ in range(4):
        for number in range(2 if round_ else 5):
            orders[f"K{round_}{number}"] = (
                rng.choice(products),
                now + rng.randint(30, 200),
                rng.choice(["", "", "", now + 240]),
            )
        table = [
            ["order", "product", "due (min)", "hard deadline (min)"],
            *([name, *own] for name, own in orders.items()),
        ]
        workbook(Orders=table, Products=master, Changeovers=[["from", "to", "time"], *setups], Shifts=hours)
        freeze, most = rng.choice([0, 0, 25, 60]), rng.choice([0, 1, 99])
        limits = ["--now", date(now), "--freeze", freeze, "--max-moves", most] * bool(round_)
        goal = [
            "--objective",
            rng.choice(["tardiness", "setup", "makespan"]),
            "--algorithm",
            "fast",
            "--iterations",
            20,
        ]
        earlier = f"{round_ - 1}.csv"
        done = in_process(
            "solve",
            *options,
            *goal,
            *limits,
            *["--order", earlier] * bool(round_),
            "--schedule",
            f"{round_}.csv",
            status=None,
        )
        if done.returncode == 3:
            return round_
        assert done.returncode == 0, done.stderr
        in_process("check", *options, *limits, *["--earlier", earlier] * bool(round_), "--order", f"{round_}.csv")
        rows, new = rows_of(f"{round_}.csv"), {}
        for row in rows:
            product, _, deadline = orders[row["job"]]
            assert int(row["end"]) - int(row["start"]) == times[product, row["line"]][machines.index(row["machine"])]
            assert int(row["end"]) <= (deadline or math.inf)
            new.setdefault(row["job"], (row["line"], int(row["start"])))
        for key in ((line, machine) for line in ("L1", "L2") for machine in machines):
            assert not bans & set(pairwise(row["product"] for row in rows if (row["line"], row["machine"]) == key))
        assert {job: own for job, own in new.items() if own[1] < now + freeze and old} == {
            job: own for job, own in old.items() if own[1] < now + freeze
        }
        assert sum(new[job][0] != own[0] for job, own in old.items()) <= most
        old, now = new, now + rng.randint(5, 50)
    return 4


@pytest.mark.parametrize("seeds", sampled([range(6), range(6, 12)], 2))
def test_random_days_keep_every_rule(here, seeds):
    assert sum(map(play_a_day, seeds)) >= 12


EXPERIMENT = """instances = ["book.xlsx", "jobs.csv"]
objective = "tardiness"
[studies.plain]
algorithms = ["fast"]
iterations = 20
[studies.clean]
algorithms = ["fast", "exact"]
iterations = 20
then = ["setup"]
[studies.setups]
algorithms = ["fast"]
iterations = 20
objective = "setup"
"""


@pytest.fixture
def experiment(here):
    orders = [
        ["order", "product", "due", "hard deadline"],
        ["A", "rye", 99, ""],
        ["B", "bun", 99, 12],
        ["C", "rye", 99, ""],
    ]
    master = [["product", "line", "mix (min)"], ["rye", "L1", 5], ["rye", "L2", 7], ["bun", "all", 3]]
    workbook(
        Orders=orders, Products=master, Changeovers=[["from", "to", "time"], ["rye", "bun", "x"], ["bun", "rye", 4]]
    )
    with_columns(due=[99] * 3)
    (here / "e.toml").write_text(EXPERIMENT)


def test_further_goals_are_part_of_a_runs_identity_and_are_refused_by_name(experiment):
    plan = RunOptions().workload("e.toml").plan
    ids = [run_id for group in plan.groups() for run_id in group.run_ids]
    assert len(set(ids)) == len(ids) == 8 and [own.get("then") for own in plan.to_json()["studies"]] == [
        None,
        ["setup"],
        None,
    ]
    assert RunOptions(studies="clean", then=["none"]).workload("e.toml").plan.studies[0].then == []
    for options, cause in (
        ({"algorithms": "ig2", "studies": "plain"}, "ig2 does not support deadlines"),
        ({"algorithms": "neh", "studies": "clean", "instances": "jobs.csv"}, "neh does not support further goals"),
        ({"then": ["moves"]}, "an experiment cannot have the goals"),
    ):
        with pytest.raises(nwfsp.InputError, match=cause):
            RunOptions(**options).workload("e.toml")


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_study_of_goals_is_run_reported_and_verified(experiment, here):
    printed = as_process("run", "e.toml", "--out", "out").stdout
    runs = pipeline.runs("out")
    assert len(runs) == 8 and set(runs["objective"]) == {"tardiness", "setup"} and not runs["value"].any()
    assert "clean: exact has a mean tardiness of 0, then setup of 0." in printed
    assert len(rows_of(next(here.glob("out/report*/goals.csv")))) == 8
    as_process("verify", "out")
