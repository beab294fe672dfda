"""The text files of hybrid flowshops and flexible job shops, and users' algorithms on a general shop."""

import json
import math
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import nwfsp
from nwfsp.model.hybrid import as_hybrid
from nwfsp.output.shop_json import shop_as_json, shop_from_json
from tests.support.driver import cli
from tests.support.shops import random_shop, simulate

TIMES = [[14, 25, 3], [6, 17, 28], [19, 11, 22], [31, 2, 13]]


def text(*rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def load(content, **options):
    Path("shop.txt").write_text(content)
    return nwfsp.load("shop.txt", **options)


def routes(shop):
    return [[dict(step.times) for step in job.operations] for job in shop.jobs]


def stages_of(shop):
    first = routes(shop)[0]
    return [len(step) for step in first], [[*{*step.values()}] for route in routes(shop) for step in route]


@given(st.data())
def test_both_layouts_of_a_hybrid_flowshop_give_its_stages_and_times(tmp_path_factory, data):
    jobs, stages = data.draw(st.integers(2, 6)), data.draw(st.integers(2, 6))
    counts = data.draw(st.lists(st.integers(2, 5), min_size=stages, max_size=stages))
    times = data.draw(
        st.lists(st.lists(st.integers(1, 99), min_size=stages, max_size=stages), min_size=jobs, max_size=jobs)
    )
    path = tmp_path_factory.mktemp("files") / "shop.txt"
    for content in (text([jobs, stages], counts, *zip(*times, strict=True)), text([jobs], [stages], counts, *times)):
        path.write_text(content.replace(" ", data.draw(st.sampled_from([" ", "\t", "  "]))).replace("\n", " \r\n"))
        shop = nwfsp.load(path)
        assert stages_of(shop) == (counts, [[time] for row in times for time in row])
        assert [name for step in routes(shop)[0] for name in step] == list(shop.machine_names)
        assert all(step.max_wait == math.inf for job in shop.jobs for step in job.operations) and as_hybrid(shop)


@pytest.mark.parametrize(("size", "first"), [("2 3 1.5", 1), ("2 3", 1), ("2\t3\t1.50837988826816", 0)])
def test_a_flexible_job_shop_has_its_choices(here, size, first):
    a, b, c = range(first, first + 3)
    shop = load(f"A title\n{size}\n\n2  2 {a} 5 {c} 4  1 {b} 7\n3  1 {c} 2  1 {a} 6  2 {b} 1 {c} 9\n")
    a, b, c = shop.machine_names
    assert routes(shop) == [[{a: 5, c: 4}, {b: 7}], [{c: 2}, {a: 6}, {b: 1, c: 9}]]
    assert nwfsp.solve(shop).value == 13  # job 2 takes 9 alone, and job 1 can end no sooner than 2 + 4 + 7 beside it


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("2 2 1\n2 1 1 5 1 2 3\n", {}, "ends after 1 of 2 jobs"),
        ("2 2 1\n2 1 1 5 1 2 3\n2 1 1 5\n", {}, "line 3: job 2 does not have the operations"),
        ("2 2 1\n2 1 1 5 1 2 3\n1 1 3 5\n", {}, "line 3: the 2 machines must count from 0 or from 1"),
        ("2 2 1\n2 1 1 5 1 2 3\n1 2 1 5 1 6\n", {}, "line 3: .* names a machine twice"),
        ("1 2 1\n2 1 1 5 1 2 3\n0 4\n", {}, "line 3: the file goes on"),
        (text([4, 3], [2, 0, 2], *zip(*TIMES, strict=True)), {}, "line 2: each stage needs"),
        (text([4, 3], [40, 12, 7], *TIMES), {}, "more rows of times than the size gives"),
        (text([4, 3], [2, 2, 2], *TIMES), {"lines": 2}, "lines is not supported"),
        (text([4, 3], [2, 2, 2], *TIMES), {"rows": "machines"}, "against --rows"),
        (text([4, 3], *TIMES), {"stage_machines": "2,3"}, "has 2 numbers, but .* has 3 stages"),
        (text([4, 3], *TIMES, ["Duedate"], [1, 2, 3, 4]), {"stage_machines": 2}, "only processing times"),
        (text([4, 3], *TIMES), {"stage_machines": "two"}, "whole number"),
        ("job,a,b\nx,1,2\ny,3,4\n", {"stage_machines": 2}, "add a sheet of work centres"),
    ],
)
def test_a_fault_is_named(here, content, options, message):
    with pytest.raises(nwfsp.InputError, match=message):
        load(content, **options)


@pytest.mark.parametrize("size", ["4 3\n2\n", "4\n3\n2\n", "4 3 2\n"])
def test_a_number_that_may_count_factories_or_machines_gets_a_question(here, size):
    with pytest.raises(nwfsp.OpenQuestions) as asked:
        load(size + text(*TIMES))
    assert {"--lines 2", "--stage-machines 2"} <= {answer.option for answer in asked.value.questions[0].answers}
    assert nwfsp.load("shop.txt", lines=2).lines == 2
    assert stages_of(nwfsp.load("shop.txt", stage_machines=2)) == ([2, 2, 2], [[t] for row in TIMES for t in row])
    cli("inspect", "shop.txt", "--stage-machines", "2,1,3", "--save", "plant.toml")
    assert stages_of(nwfsp.load("plant.toml"))[0] == [2, 1, 3]


def test_pairs_after_such_a_number_are_the_distributed_flowshop_and_a_row_of_column_numbers_gets_a_question(here):
    assert load("4 3\n2\n" + text(*([n for pair in enumerate(row) for n in pair] for row in TIMES))).lines == 2
    with pytest.raises(nwfsp.OpenQuestions, match="--stage-machines 1,2,3"):
        load(text([4, 3], [1, 2, 3], *TIMES))
    assert nwfsp.load("shop.txt", stage_machines=1).processing.tolist() == TIMES


def test_a_flow_changes_the_waits(here):
    content = text([3, 2], [1, 1], [1, 1, 9], [9, 9, 1])
    values = {flow: nwfsp.solve(load(content, flow=flow)).value for flow in (None, "blocking", "no-wait")}
    flowshop = {flow: load(text([3, 2], [1, 9], [1, 9], [9, 1]), flow=flow or "permutation") for flow in values}
    assert values == {flow: nwfsp.solve(instance).value for flow, instance in flowshop.items()}
    assert [step.max_wait for step in load(content, flow="no-wait").jobs[0].operations] == [0, 0]


def engine(shop, budget, rng, objective):
    """The engine's plan without its setups and lines, and in another order."""
    rows = [row[:5] for row in nwfsp.solve(shop, "fast", iterations=1, objective=objective).operations]
    return sorted(rows, key=lambda row: (row[3], row[4]))


@pytest.mark.parametrize("seed", range(12))
def test_a_users_plan_gets_its_setups_and_the_value_of_a_simulation_also_on_the_shops_json(seed):
    shop = random_shop(seed)
    copy = shop_from_json(shop_as_json(shop), "copy")
    assert shop_as_json(copy) == shop_as_json(shop) and json.loads(shop_as_json(shop), parse_constant=pytest.fail)
    try:
        ours = nwfsp.solve(shop, "fast", iterations=1, objective="flowtime")
    except nwfsp.Infeasible:
        return
    result = nwfsp.solve(copy, engine, iterations=1, objective="flowtime")
    assert result.value == ours.value == simulate(shop, result.operations)["flowtime"]
    assert nwfsp.check(result, shop) == []


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("A", "m", 0, 0, 3), ("B", "m", 0, 4, 6)], "breaks a rule: B on m .* setup begins before A ends"),
        ([("A", "m", 0, 0, 3)], "B on m .* lacks this operation"),
        ([("A", "m", 0, 0, 2), ("B", "m", 0, 5, 7)], "it lasts 2"),
        ([("A", "m", 0, 0, 3), ("A", "m", 0, 3, 6), ("B", "m", 0, 8, 10)], "this operation twice"),
        ([("A", "m", 0, 0.5, 3.5)], "more decimals"),
        ([(0, "m", 0, 0, 3)], "gives its job by name"),
        ([("A", "n", 0, 0, 3)], "unknown machine 'n'"),
        ([0, 1], "rows of job, machine, step, start and end"),
    ],
)
def test_a_users_wrong_plan_is_refused_even_if_it_changes_the_shop(rows, message):
    jobs = [nwfsp.Job(name, [nwfsp.Operation({"m": time})]) for name, time in (("A", 3), ("B", 2))]
    shop = nwfsp.Shop([nwfsp.Machine("m", {("A", "B"): 2, ("B", "A"): 2})], jobs)

    def wrong(shop, budget, rng):
        shop.machines[0].setup.clear()
        return rows

    with pytest.raises(nwfsp.AlgorithmError, match=message):
        nwfsp.solve(shop, wrong, iterations=1)


def test_a_program_gets_the_shop_as_json_and_prints_its_operations(here):
    Path("serial.py").write_text(SERIAL)
    Path("shop.txt").write_text(text([4, 3], [2, 2, 2], *TIMES))
    done = cli("solve", "shop.txt", "--command", json.dumps([sys.executable, "serial.py", "{instance}"]), "--json")
    assert json.loads(done.stdout)["value"] == sum(map(sum, TIMES))


SERIAL = """
import json, sys
rows, clock = [], 0
for job in json.load(open(sys.argv[1]))["jobs"]:
    for step, operation in enumerate(job["operations"]):
        machine, time = min(operation["times"].items())
        rows.append({"job": job["name"], "machine": machine, "step": step, "start": clock, "end": clock + time})
        clock += time
print("[INFO] done")
print(json.dumps(rows, indent=1))
"""
