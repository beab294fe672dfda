from collections import Counter

import pytest

import nwfsp
from nwfsp.output.export import write_ruiz
from pipeline.experiment.file import load_experiment
from pipeline.plan.batches import BATCH_S, batches, totals
from pipeline.plan.build import make_plan
from pipeline.plan.estimate import simulate
from tests.support.folders import plan_of

STUDY = '[studies.s]\nalgorithms = ["igbs", "neh"]\niterations = 5\n'
BASIC = 'instances = ["ta001"]\n' + STUDY


def ids(work):
    return {run_id for group in work.plan.groups() for run_id in group.run_ids}


def preset(name, **choices):
    return make_plan(load_experiment(name).narrowed(**choices))


def test_the_presets():
    paper, extended = preset("paper"), preset("extended")
    whole = totals(paper.plan)
    assert (whole.runs, round(whole.budgeted_s / 3600)) == (43_200, 146)
    new = Counter(run.variant.label for batch in batches(extended.plan, ids(paper)) for run in batch.runs)
    assert new == {"eax": 4800}
    assert len({(i.set, i.size) for i in preset("quick").plan.instances}) == 48
    assert all(i.name.startswith("gen_") for i in preset("calibration").plan.instances)
    assert 2053 < simulate(paper.plan, 256).elapsed_s < simulate(paper.plan, 16).elapsed_s / 14


def test_batches_hold_each_run_once_longest_first_with_algorithms_mixed():
    work = preset("paper", budget_scale=0.01)
    made = list(batches(work.plan))
    runs = [run for batch in made for run in batch.runs]
    assert sorted(run.run_id for run in runs) == sorted(ids(work))
    budgets = [run.budget_s for run in runs if run.budget_s]
    assert budgets == sorted(budgets, reverse=True)
    assert all(sum(run.expected_s for run in batch.runs) <= BATCH_S for batch in made)
    for node in range(4):  # four nodes that take tasks in turn
        assert min(Counter(run.variant.label for run in runs[node:1600:4]).values()) > 70
    assert len({run.variant.label for run in runs[:1600:40]}) == 4  # and none is always first on its instance


def test_run_ids_ignore_spelling_order_and_place(tmp_path):
    write_ruiz(nwfsp.load("ta001"), tmp_path / "copy.txt")
    respelled = (
        'instances = ["c*.txt"]\n[studies.other]\niterations = 5\n'
        'algorithms = ["NEH", { name = "igbs", label = "mine", params = { alpha = 0.15 } }]\n'
    )
    assert (
        ids(plan_of(tmp_path, BASIC))
        == ids(plan_of(tmp_path, respelled))
        < ids(plan_of(tmp_path, "seeds = 3\n" + BASIC))
    )


@pytest.mark.parametrize("edit", [("ta001", "ta002"), ("= 5", "= 6"), ("= 5", "= 5\ntime_limit = 1")])
def test_run_ids_follow_what_matters(tmp_path, edit):
    assert not ids(plan_of(tmp_path, BASIC)) & ids(plan_of(tmp_path, BASIC.replace(*edit)))


def test_studies_with_the_same_rule_share_runs(tmp_path):
    assert totals(plan_of(tmp_path, BASIC + STUDY.replace(".s]", ".t]").replace("neh", "bih")).plan).runs == 3


def test_grids_and_generated_instances(tmp_path):
    text = (
        '[[generate]]\nsizes = ["9x2", "12x3"]\nsetups = [0, 50]\nseeds = 4\n[studies.s]\niterations = 1\n'
        'algorithms = [{ name = "igbs", params = { alpha = [0.1, 0.2], beta = [0, 1] } }]\n'
    )
    work = plan_of(tmp_path, text)
    assert [i.name for i in work.plan.instances] == ["gen_9x2_4", "gen_12x3_4", "gen_SSD50_9x2_4", "gen_SSD50_12x3_4"]
    assert work.plan.studies[0].variants[1].label == "igbs(alpha=0.1, beta=1.0)" and len(ids(work)) == 16


def test_an_experiment_file_from_windows(tmp_path):
    path = tmp_path / "windows.toml"
    path.write_text(BASIC, encoding="utf-8-sig", newline="\r\n")
    assert ids(preset(str(path))) == ids(plan_of(tmp_path, BASIC))
    path.write_text(BASIC, encoding="utf-16")
    with pytest.raises(nwfsp.InputError, match="must be UTF-8"):
        preset(str(path))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BASIC + "\nseeds = 2", "in the study 's': the key 'seeds' belongs at the top of the file"),
        ("iterations = 2\n" + BASIC, "belongs in a study"),
        ("seed = 2\n" + BASIC, "did you mean 'seeds'"),
        (BASIC.replace("iterations", "iteration"), "did you mean 'iterations'"),
        (BASIC + "budget_ms = -1", "greater than 0"),
        (BASIC.replace("iterations = 5", ""), "never stop"),
        (BASIC.replace("neh", "igbs"), "twice"),
        (BASIC.replace("ta001", "tb00*"), "nothing matches.*did you mean 'ta"),
        (BASIC.replace("= 5", "= "), "line 4"),
        ("seeds = 100_000_000\n" + BASIC, "limit of 5,000,000"),
        (BASIC.replace('"neh"', '{ command = ["echo", "{sed}"] }'), "did you mean 'seed'"),
        (BASIC.replace('"neh"', '{ command = ["echo", "{budget}"] }'), "no such limit"),
        (BASIC.replace('"neh"', '{ command = "echo 1" }'), "no shell"),
        (BASIC.replace('"neh"', '{ command = ["./absent"] }'), "not found"),
        (BASIC + 'memory_limit = "lots"', "a size such as"),
        (BASIC + "memory_limit = 2_000_000_000", "a bare number is megabytes"),
        (STUDY, "no instances"),
    ],
)
def test_faulty_experiments(tmp_path, text, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        plan_of(tmp_path, text)


def test_the_watchdog_leaves_every_run_more_than_its_budget():
    runs = [run for batch in batches(preset("paper", seeds=1).plan) for run in batch.runs if run.budget_s]
    assert max(run.budget_s for run in runs) == 150
    assert all(1.2 * run.budget_s + 2 < run.timeout_s < 2 * run.budget_s + 10 for run in runs)


def test_the_totals_are_those_of_the_batches():
    work = preset("quick", instances=["ta00[12]", "ta031"])
    done = set(sorted(ids(work))[::3])
    runs = [run for batch in batches(work.plan, done) for run in batch.runs]
    sums = (len(runs), sum(run.expected_s for run in runs), sum(run.budget_s or 0 for run in runs))
    assert len(runs) == 36 and totals(work.plan, done) == pytest.approx(sums)


def test_choosing_an_algorithm_keeps_the_parameters_that_the_file_gives_it(tmp_path):
    plan_of(tmp_path, BASIC.replace('"neh"', '{ name = "hga", label = "small", params = { population = 4 } }'))
    (variant,) = preset(str(tmp_path / "experiment.toml"), algorithms=["small"]).plan.studies[0].variants
    assert (variant.algorithm, variant.params["population"]) == ("hga", 4)


def test_a_copy_of_a_published_instance_joins_its_set(tmp_path):
    for name in ("SSD50_ta001", "gen_5x2_1"):
        write_ruiz(nwfsp.load(name), tmp_path / f"{len(name)}.txt")
    assert [i.set for i in plan_of(tmp_path, BASIC.replace("ta001", "*.txt")).plan.instances] == ["files", "SSD50"]


@pytest.mark.parametrize(("text", "size"), [("500MB", 5 * 10**8), ("1.5 g", 15 * 10**8), ("2GiB", 2**31), ("64", 64e6)])
def test_a_memory_limit_reaches_the_runs_and_not_their_ids(text, size):
    limited, plain = (preset("quick", instances=["ta001"], memory_limit=limit) for limit in (text, None))
    assert {run.memory_limit for batch in batches(limited.plan) for run in batch.runs} == {size}
    assert ids(limited) == ids(plain)
