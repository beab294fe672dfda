"""Waits from a user's file or options to the written plan, its check, and the plan of an experiment."""

import csv
import json
import math
import sys
from itertools import permutations

import numpy as np
import openpyxl
import pytest

import nwfsp
import pipeline
from pipeline.options import RunOptions
from pipeline.problems import flowshop_copies as copies
from tests.support.driver import as_process, cli
from tests.support.plant_oracle import Given
from tests.support.week import cells_of, save

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
INF = math.inf
HEADER = ["job", "mix (min)", "proof (min)", "bake (min)"]
JOBS = [["A", 10, 50, 5], ["B", 5, 10, 40], ["C", 30, 5, 5], ["D", 20, 20, 30]]


def table(*columns, name="shop.csv"):
    """Each further column is its heading, and a cell for each job or one for all."""
    cells = [own if len(own) > 2 else [own[0], *own[1:] * 4] for own in columns]
    save(name, [[*row, *(own[at] for own in cells)] for at, row in enumerate([HEADER, *JOBS])])
    return name


def limits(shop):
    return (shop.max_wait[:, :-1] / 10**shop.decimals).tolist()


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["shop.csv", "shop.xlsx"])
@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ([("max wait after proof (min)", 20)], {}, [[0, 20]] * 4),
        ([("Max. wait (h)", 0.5)], {}, [[30, 30]] * 4),
        ([("max wait after mix (min)", 7), ("max wait", "inf")], {}, [[7, INF]] * 4),
        ([("maxWaitAfterMix", "1:30"), ("proof max wait", "no limit")], {}, [[90, INF]] * 4),
        ([("maximale Wartezeit nach mix", "1 min", "-", "-", "2 h")], {}, [[1, 0], [0, 0], [0, 0], [120, 0]]),
        (
            [("max wait after mix (min)", 1, "-", 0, 2.5)],
            {"flow": "permutation"},
            [[1, INF], [INF, INF], [0, INF], [2.5, INF]],
        ),
        ([("max wait", 0)], {"flow": "permutation"}, [[0, 0]] * 4),
        ([("max wait (min)", 9)], {"flow": "no-wait"}, [[0, 0]] * 4),
        ([("max wait (min)", 9)], {"max_wait": "proof=1h"}, [[9, 60]] * 4),
        ([("max wait after proof (min)", 9)], {"machines": "proof,bake"}, [[9]] * 4),
        ([("max wait after proof (min)", 9)], {"machines": "mix,bake"}, [[0]] * 4),
        ([], {"max_wait": ["Proof=inf", "3"]}, [[3, INF]] * 4),
        ([], {"max_wait": {"mix": 2}, "flow": "Permutation"}, [[2, INF]] * 4),
        ([], {"max_wait": [1, INF, 0]}, [[1, INF]] * 4),
    ],
)
def test_columns_and_options(here, name, columns, options, expected):
    shop = nwfsp.load(table(*columns, name=name), **options)
    assert limits(shop) == expected and not shop.blocking.any()


def test_a_limit_for_each_machine_is_no_job(here):
    rows = [HEADER, *JOBS, ["max wait (h)", 0.5, "inf", ""]]
    save("by_job.csv", rows)
    save("by_machine.csv", list(zip(["machine", *HEADER[1:]], *rows[1:], strict=True)))
    assert limits(nwfsp.load("by_job.csv")) == limits(nwfsp.load("by_machine.csv")) == [[30, INF]] * 4
    save("twice.csv", [*rows, rows[-1]])
    assert "keep one" in cli("solve", "twice.csv", status=2).stderr


def test_a_limit_with_a_unit_beside_times_without_one(here):
    (here / "bare.csv").write_text("job,cut,sew,Longest wait (min)\nA,1,2,3\nB,2,5,4\n")
    assert "the times have no unit" in cli("solve", "bare.csv", status=2).stderr
    assert limits(nwfsp.load("bare.csv", unit="s")) == [[180], [240]]
    assert "have no unit" in cli("solve", "ta001", "--max-wait", "5min", status=2).stderr


def test_a_limit_that_is_not_exact_in_hours_changes_the_unit(here):
    (here / "h.csv").write_text("job,cut (h),sew (h)\nA,1,2\nB,2,0.5\n")
    shop = nwfsp.load("h.csv", max_wait="20min")
    assert shop.unit == "min" and limits(shop) == [[20]] * 2 and shop.from_ticks(shop.processing[0, 1]) == 120
    (here / "h.csv").write_text("job,cut (h),sew (h)\nA,1,2\nB,2,20 min\n")
    assert limits(nwfsp.load("h.csv", max_wait=2)) == [[120]] * 2  # a bare number is in the file's unit


def test_orders_products_and_routings_may_give_the_waits(here):
    save("products.csv", [["product", "mix (min)", "bake (min)", "max wait (min)"], ["rye", 5, 9, 4], ["nut", 6, 7, 8]])
    save(
        "orders.csv", [["order", "product", "max wait after mix"], ["A", "rye", ""], ["B", "nut", 1], ["C", "nut", ""]]
    )
    assert limits(nwfsp.load("orders.csv", products="products.csv")) == [[4], [1], [8]]
    steps = [[job, machine, 5, wait] for job in "AB" for machine, wait in (("mix", ""), ("proof", 6), ("bake", ""))]
    save("routing.csv", [["job", "machine", "time (min)", "max wait (min)"], *steps])
    assert limits(nwfsp.load("routing.csv")) == [[0, 6]] * 2


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ([("max wait after prof", 5)], [], "unknown machine 'prof'; did you mean 'proof'"),
        ([("max wait", "soon")], [], "line 2: the wait under 'max wait' is 'soon'"),
        ([("max wait", -5)], [], "negative"),
        ([("max wait after mix", 5), ("mix max wait", 6)], [], "keep one"),
        ([("max wait", 5)], [], "has no unit, unlike the times"),
        ([("max wait before bake", 5)], [], "seems to be a rule of the plant"),
        ([("max wait (min)", 5, "", 5, 5)], [], "line 3: the column 'max wait (min)' is empty in some rows"),
        ([], ["--flow", "hybrid"], "unknown flow 'hybrid'"),
        ([], ["--max-wait", "oven=5"], "unknown machine 'oven'"),
        ([], ["--max-wait", "mix=-5"], "max_wait needs a time from 0 on"),
        ([], ["--max-wait", "5", "--max-wait", "6"], "several times for all machines"),
        ([], ["--max-wait", "mix=5", "--max-wait", "Mix=6"], "names a machine twice"),
        ([], ["--max-wait", "5", "--objective", "makespan,flowtime"], "finds fronts only without waits"),
    ],
)
def test_what_cannot_be_used_is_refused(here, columns, options, words):
    assert words in cli("solve", table(*columns), *options, status=2).stderr


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ([("max wait (min)", 5)], ["--flow", "no-wait"], "overrides the waits"),
        ([], ["--max-wait", "bake=5"], "no effect after bake"),
    ],
)
def test_what_has_no_effect_is_reported(here, columns, options, words):
    assert words in cli("solve", table(*columns), *options, "--algorithm", "neh").stdout


@pytest.mark.parametrize(
    ("options", "flow", "max_wait", "blocks"),
    [
        ([], "no-wait", 0, False),
        (["--flow", "permutation"], "permutation", INF, False),
        (["--flow", "blocking"], "blocking", INF, True),
        (["--flow", "blocking", "--max-wait", "mix=5"], "limited-wait", [5, INF, 0], True),
    ],
)
def test_from_the_table_to_the_checked_plan(here, options, flow, max_wait, blocks):
    zeros, times = np.zeros((3, 4, 4), int), np.array([row[1:] for row in JOBS], float)
    given = Given(times, zeros, zeros[:, 0], zeros[0, 0], [[]] * 3, zeros[0, 0], zeros[0, 0])
    given.max_wait, given.blocking = np.broadcast_to(max_wait, (4, 3)), [blocks] * 3
    least = min(given.values(order)["flowtime"] for order in permutations(range(4)))
    solve = ("solve", table(), *options, "--objective", "flowtime")
    text = cli(*solve, "--schedule", "plan.csv", "--gantt", "plan.svg").stdout
    assert f"flow: {flow}" in text and f"flowtime {least} (optimal)" in text
    assert ("jobs may wait" in text) == bool(options) and json.loads(cli(*solve, "--json").stdout)["flow"] == flow
    rows, chart = rows_of("plan.csv"), (here / "plan.svg").read_text()
    waits = [
        int(b["start"]) - int(a["end"]) if a["job"] == b["job"] else 0
        for a, b in zip(rows, [*rows[1:], rows[0]], strict=True)
    ]
    assert [int(row.get("wait", 0)) for row in rows] == waits and any(waits) == bool(options)
    assert [int(row.get("blocked", 0)) for row in rows] == [own * blocks for own in waits]
    assert ("blocked" in chart, "waiting" in chart) == (blocks, flow == "permutation")
    assert f"flowtime {least}" in cli("check", "shop.csv", *options, "--order", "plan.csv").stdout
    assert not options or "the job waits" in cli("check", "shop.csv", "--order", "plan.csv", status=1).stdout


def test_the_checker_finds_long_waits_blocked_machines_and_overtaking(here):
    (here / "two.csv").write_text("job,cut,sew\nA,2,5\nB,2,1\nC,2,1\n")

    def rules(starts, *options):
        lengths = {"A": (2, 5), "B": (2, 1), "C": (2, 1)}
        rows = [
            [job, machine, 0, start, start, start + length]
            for job, own in zip("ABC", starts, strict=True)
            for machine, start, length in zip(("cut", "sew"), own, lengths[job], strict=True)
        ]
        save("plan.csv", [["job", "machine", "setup", "setup_start", "start", "end"], *rows])
        found = json.loads(cli("check", "two.csv", "--order", "plan.csv", "--json", *options, status=None).stdout)
        return [(own["rule"], own["job"]) for own in found["violations"]]

    queue = [(0, 2), (2, 7), (4, 8)]
    assert rules(queue, "--flow", "permutation") == rules(queue, "--max-wait", 3) == []
    assert rules(queue, "--max-wait", 2) == [("wait", "B")]
    assert rules(queue, "--flow", "blocking") == [("blocked", "C")]
    assert rules([(0, 2), (2, 8), (4, 7)], "--flow", "permutation") == [("order", "B")]


@pytest.mark.parametrize(("setup_start", "found"), [(6, [("blocked", "C")]), (7, [])])
def test_the_checker_finds_a_setup_that_begins_while_the_machine_is_blocked(here, setup_start, found):
    """B waits on the cutter until 7. C starts after that in both plans, and only its setup is too early."""
    (here / "two.csv").write_text("job,cut,sew\nA,2,5\nB,2,1\nC,2,1\n")
    (here / "s.csv").write_text("machine,from,to,time\ncut,B,C,1\ncut,*,*,0\n")
    rows = [["A", "cut", 0, 0, 0, 2], ["A", "sew", 0, 2, 2, 7], ["B", "cut", 0, 2, 2, 4], ["B", "sew", 0, 7, 7, 8]]
    rows += [["C", "cut", 1, setup_start, 8, 10], ["C", "sew", 0, 10, 10, 11]]
    save("plan.csv", [["job", "machine", "setup", "setup_start", "start", "end"], *rows])
    done = cli("check", "two.csv", "--setups=s.csv", "--flow=blocking", "--order=plan.csv", "--json", status=len(found))
    assert [(own["rule"], own["job"]) for own in json.loads(done.stdout)["violations"]] == found


def test_a_job_that_is_longer_than_a_shift_fits_if_it_may_wait(here):
    (here / "long.csv").write_text("job,cut (h),sew (h),pack (h)\nA,7,7,7\nB,6,7,1\n")
    hours = ("long.csv", "--start", "2027-01-11 06:00", "--shifts", "Mon 06:00-14:00")
    assert "fits in no shift" in cli("solve", *hours, status=2).stderr
    assert "only as its waits allow" in cli("solve", *hours, "--max-wait", "100h", status=2).stderr
    answer = json.loads(cli("solve", *hours, "--flow", "permutation", "--json", "--schedule", "plan.xlsx").stdout)
    assert answer["value"] == 2 * 168 + 8 and answer["optimal"]
    header, first, *_ = openpyxl.load_workbook("plan.xlsx").active.values
    assert dict(zip(header, first, strict=True))["wait"] == 161


def test_after_a_breakdown_a_started_job_waits_if_it_may(here):
    (here / "one.csv").write_text("job,mix (min),proof (min),bake (min)\nA,10,10,10\nB,10,10,10\n")
    (here / "stop.csv").write_text("machine,from,to\nbake,2027-01-11 06:15,2027-01-11 06:40\n")
    cli("solve", "one.csv", "--start", "2027-01-11 06:00", "--schedule", "old.csv")
    again = ("solve", "one.csv", "--order", "old.csv", "--now", "2027-01-11 06:05", "--calendar", "stop.csv")
    assert "--hold" in cli(*again, "--max-wait", "mix=12", "--max-wait", "proof=7", status=2).stderr
    cli(*again, "--max-wait", "mix=15", "--max-wait", "proof=7", "--schedule", "new.csv")
    assert [int(row["start"]) for row in rows_of("new.csv")[:3]] == [0, 23, 40]


def test_a_setup_cannot_have_begun_while_a_late_job_blocked_the_machine(here):
    (here / "one.csv").write_text("job,mix (min),bake (min)\nA,10,10\nB,10,10\n")
    (here / "s.csv").write_text("machine,from,to,time\nmix,A,B,20\nmix,B,A,90\n")
    read = ("one.csv", "--setups", "s.csv", "--flow", "blocking")
    cli("solve", *read, "--start", "2027-01-11 06:00", "--schedule", "old.csv")
    header, *rows = cells_of("old.csv")
    rows[1][header.index("start_at")] = "2027-01-11 06:14:00"
    save("old.csv", [header, *rows])
    cli("solve", *read, "--order", "old.csv", "--now", "2027-01-11 06:16", "--schedule", "new.csv")
    first, _, second, _ = rows_of("new.csv")
    assert first["blocked"] == "4" and (second["setup_start"], second["start"]) == ("16", "36")


ECHO = """
import sys
text = open(sys.argv[1]).read()
assert sys.argv[2] == "blocking" and "Waits\\n-1 -1 0\\n" in text and "Blocking\\n1 1 0\\n" in text
print(3, 1, 0, 2)
"""


def test_a_program_is_told_of_the_waits_or_refused(here):
    (here / "echo.py").write_text(ECHO)
    solve = ("solve", table(), "--flow", "blocking", "--json", "--command")
    done = cli(*solve, json.dumps([sys.executable, "echo.py", "{instance}", "{flow}"]))
    shop = nwfsp.load("shop.csv", flow="blocking")
    assert json.loads(done.stdout)["value"] == nwfsp.makespan(shop, [3, 1, 0, 2]) and "waits" not in done.stderr
    assert "only no-wait distances" in cli(*solve, json.dumps([sys.executable, "echo.py", "{atsp}"]), status=2).stderr
    assert "cannot express" in cli("instances", "export", "ta001", "--format", "atsp", "--max-wait", 1, status=2).stderr


@pytest.mark.parametrize(("preset", "flow"), [("permutation",) * 2, ("taillard", "permutation"), ("blocking",) * 2])
def test_a_preset_keeps_its_flow_for_other_instances(preset, flow):
    workload = RunOptions(instances="SSD10_ta001,ta002,VFR10_5_1").workload(preset)
    assert [own.set for own in workload.instances] == [f"{own}_{flow}" for own in ("SSD10", "Taillard", "VRF_small")]
    for planned in workload.instances:
        assert copies.build(planned, None).fingerprint == nwfsp.load(planned.name, flow=flow).fingerprint
    assert not workload.copies and workload.plan.studies[0].variants[-1].label == "beam"


def test_an_experiment_refuses_before_it_starts():
    with pytest.raises(nwfsp.InputError, match="aco does not support a flow with waits"):
        RunOptions(instances="ta001", flow="blocking", algorithms="neh,aco").workload("quick")
    with pytest.raises(nwfsp.InputError, match="finds fronts only without waits"):
        RunOptions(instances="ta001", max_wait=["5"]).workload("fronts")


EXPERIMENT = """
max_wait = 5
instances = [
    { file = "SSD10_ta001", flow = "no-wait", max_wait = 0 },
    { file = "shop.csv", flow = "blocking", max_wait = "mix=inf" },
    "ta001",
]
[[generate]]
sizes = "8x3"
[studies.heuristics]
algorithms = ["neh", "ig_ls", "fast", "mine.py:mine"]
iterations = 5
"""
MINE = """
def mine(instance, budget, rng, objective="makespan"):
    orders = (rng.permutation(instance.num_jobs) for _ in range(9))
    return min(orders, key=lambda own: objective.evaluate(instance, own))
"""


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_study_of_several_flows_is_stored_verified_and_reported(here):
    table(("max wait after proof (min)", 12))
    (here / "e.toml").write_text(EXPERIMENT)
    (here / "mine.py").write_text(MINE)
    as_process("run", "e.toml", "--out", "out")
    runs, shop = pipeline.runs("out"), nwfsp.load("shop.csv", flow="blocking", max_wait="mix=inf")
    assert set(runs["set"]) == {"SSD10", "files_limited-wait", "Taillard_limited-wait", "gen_limited-wait"}
    for run in runs[runs["instance"] == "shop"].itertuples():
        assert run.makespan == nwfsp.makespan(shop, run.sequence)
    (here / "shop.csv").unlink()
    assert "16 runs verified, 0 faults" in cli("verify", "out").stdout
    assert "in the no-wait flowshop and the flowshop with limited waits" in (here / "out/report/index.html").read_text()


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_study_of_one_instance_in_two_flows_has_a_reference_for_each(here):
    sources = '["SSD10_ta001", { file = "SSD10_ta001", flow = "permutation" }]'
    (here / "e.toml").write_text(f'instances = {sources}\n[studies.s]\nalgorithms = ["neh", "exact"]\ntime_limit = 20')
    as_process("run", "e.toml", "--out", "out", "--reference", "optimum")
    best = pipeline.runs("out").groupby("instance")["makespan"].min().to_dict()
    assert best == {"SSD10_ta001": nwfsp.solve(nwfsp.load("SSD10_ta001")).value, "SSD10_ta001 (permutation)": 1330}
    tables = pipeline.tables("out")["arpd"].query("reference == 'optimum'")
    assert set(tables[tables["algorithm"] == "exact"]["arpd"]) == {0} and "0 faults" in cli("verify", "out").stdout


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_study_of_parameters_is_tuned_in_its_flow(here):
    (here / "t.toml").write_text(
        'flow = "blocking"\ninstances = ["ta00[1-4]"]\nseeds = 1\n[tune]\nalgorithm = "ig_ls"\niterations = 3\n'
        "runs = 12\nparams = { d = [2, 6] }"
    )
    as_process("tune", "t.toml", "--out", "out", "--no-report")
    for run in pipeline.runs("out").itertuples():
        assert run.makespan == nwfsp.makespan(nwfsp.load(run.instance, flow="blocking"), run.sequence)
