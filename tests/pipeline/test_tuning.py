"""The search, with made-up results in place of runs."""

import json
import math
import re
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nwfsp
from pipeline.execution.driver import enter_plan
from pipeline.experiment.request import Range
from pipeline.options import RunOptions
from pipeline.report.analysis import Analysis
from pipeline.report.protocol import command, protocol
from pipeline.report.tuned import conclude
from pipeline.store import Store
from pipeline.store.searches import searches
from pipeline.store.status import status
from pipeline.tuning.space import Space

SHOPS = '[[generate]]\nsizes = ["6x2", "8x2"]\nsetups = [10, 50]\nseeds = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]\n'
PARAMS = 'alpha = { from = 0.01, to = 1, log = true }, beta = { from = 0, to = 1 }, block_swap = ["descent", "scan"]'
TUNE = f'{SHOPS}[tune]\nalgorithm = "igbs"\niterations = 5\nruns = 900\nparams = {{ {PARAMS} }}\n'
SWAPS = ("descent", "scan")
RAN = {"cpu_s": 0.1, "wall_s": 0.1, "host": "h", "core": 0, "cpu_model": "c", "version": "v"}


def workload(folder, text=TUNE):
    (folder / "tune.toml").write_text(text)
    return RunOptions().workload(str(folder / "tune.toml"))


def search(folder, cost, text=TUNE, stop_after=None):
    """``cost(params)`` is in percent, or None for a crash. Return the store, and the runs that were asked for."""
    work, store, asked, rows = workload(folder, text), Store(folder / "out"), [], []
    race = work.search(store, enter_plan(work, store))
    for batch in race if race.left().runs else ():
        for run in batch.runs:
            asked.append((batch.instance.name, run))
            own, noise = cost(run.variant.params), np.random.default_rng(zlib.crc32(run.run_id.encode())).random()
            value = None if own is None else round(1000 * batch.instance.jobs * (100 + own + noise))
            row = {"run_id": run.run_id, "instance_hash": batch.instance.fingerprint, "objective": "makespan"}
            rows += [row | {"value": value, "makespan": value, "lower_bound": 0} | RAN] * (own is not None)
            race.heard(run, value, failed=value is None)
        if stop_after and len(asked) >= stop_after:
            break
    if rows:
        store.runs.write(rows)
    return store, asked


def bowl(params):
    return 3 * math.log(params["alpha"] / 0.03) ** 2 + 2 * (params["block_swap"] == "descent")


def test_it_finds_the_bottom_of_a_bowl_without_seeing_the_unseen(tmp_path, capsys):
    store, asked = search(tmp_path, lambda params: None if params["alpha"] > 0.5 else bowl(params))
    facts = conclude(store)
    assert bowl(facts["params"]) < 0.3 and facts["better"] and facts["crashed"]
    assert max(facts["importance"], key=facts["importance"].get) == "alpha"
    unseen, during = set(facts["unseen"]["instances"]), asked[: facts["runs"]]
    assert 800 < len(during) <= 900 and not unseen & {name for name, _ in during}
    assert {name for name, _ in asked[len(during) :]} == unseen and len(unseen) == 14
    assert not unseen & set(facts["tuned_on"])
    assert facts["settings"] > 2 * 900 / 30  # so most were dropped before their 30 runs

    pasted = workload(tmp_path, f"{SHOPS}[studies.s]\niterations = 5\nalgorithms = [{facts['line']}]")
    assert pasted.plan.studies[0].variants[0].params == facts["params"] and facts["line"] in capsys.readouterr().out
    assert json.loads((tmp_path / "out/report/tuned.json").read_text()) == facts


def test_importance_is_what_a_reset_loses_and_tuned_on_is_what_ran(tmp_path):
    store, asked = search(tmp_path, lambda own: 4 * (own["block_swap"] == "descent"), TUNE.replace("900", "100"))
    facts = conclude(store)
    assert facts["params"]["block_swap"] == "scan"
    assert facts["importance"] == pytest.approx({"block_swap": 4, "alpha": 0, "beta": 0}, abs=0.25)
    assert facts["tuned_on"] == sorted({name for name, _ in asked[: facts["runs"]]}) and len(facts["tuned_on"]) == 10
    assert facts["runs"] > 90 and re.search("was spent|too few for another", facts["ended"])
    text = protocol(analysis := Analysis(store), status(store), "best")
    assert "alpha from 0.01 to 1.0 on a log scale" in text and "on 10 instances, and chose" in text
    assert command(analysis, "optimum").endswith("--reference optimum")


def test_every_value_of_a_small_range_is_tried_and_the_budget_is_used(tmp_path):
    text = TUNE.replace("igbs", "ig_ls").replace(PARAMS, "d = { from = 1, to = 6 }").replace("900", "100")
    store, asked = search(tmp_path, lambda params: abs(params["d"] - 2), text)
    facts = conclude(store)
    assert {run.variant.params["d"] for _, run in asked} == set(range(1, 7)) and facts["params"] == {"d": 2}
    assert 90 < facts["runs"] <= 100 and "all 6 settings" in facts["ended"]


def test_a_search_spends_no_run_on_a_parameter_without_effect(tmp_path):
    params = 'block_swap = ["descent", "scan"], beta = { from = 0.1, to = 0.9, when = { block_swap = "scan" } }'
    text = TUNE.replace(PARAMS, params).replace("900", "200")
    store, asked = search(tmp_path, lambda own: 0 if own["block_swap"] == "descent" else 1 + own["beta"], text)
    betas = [{run.variant.params["beta"] for _, run in asked if own in run.variant.params.values()} for own in SWAPS]
    assert len(betas[0]) == 1 and len(betas[1]) > 3 and conclude(store)["params"] == {"block_swap": "descent"}
    with pytest.raises(nwfsp.InputError, match="not a range"):
        workload(tmp_path, TUNE.replace("log = true", "when = { beta = 1 }"))


def test_a_winner_that_is_no_better_is_called_so(tmp_path):
    facts = conclude(search(tmp_path, lambda params: 0, TUNE.replace("900", "200"))[0])
    assert not facts["better"] and re.search("no better|not significantly better|nothing better", facts["verdict"])


def test_a_search_that_goes_on_repeats_no_run_and_keeps_its_budget(tmp_path):
    parts = [search(tmp_path, bowl, TUNE.replace("900", "300"), stop)[1] for stop in (7, 100, None, None)]
    ids = [run.run_id for part in parts for _, run in part]
    assert len(ids) == len(set(ids)) <= 300 + 5 * 14 * 3 and len(parts[2]) > 150 and not parts[3]
    more = search(tmp_path, bowl, TUNE.replace("900", "400"))[1]
    assert more and not set(ids) & {run.run_id for _, run in more}


def test_a_small_space_is_used_up_and_one_that_always_crashes_is_given_up(tmp_path):
    text = TUNE.replace(PARAMS, 'alpha = [0.15, 0.03, 0.5], block_swap = ["descent", "scan"]')
    facts = conclude(search(tmp_path, bowl, text)[0])
    assert facts["settings"] == 6 and facts["params"] == {"alpha": 0.03, "block_swap": "scan"}
    with pytest.raises(nwfsp.InputError, match=r"none of 2\d settings finished"):
        search(tmp_path, lambda params: None, TUNE.replace("iterations = 5", "iterations = 6"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("to = 1 }", "to = 2 }", "beta"),
        ("from = 0.01", "from = 0", "start above 0"),
        ("from = 0,", "from = 1,", "from less than to"),
        ("beta =", "betta =", "betta"),
        ('"scan"', '"scna"', "scna"),
        ("runs = 900", "", "the key runs is missing"),
        ("iterations = 5", "iterations = [5, 6]", "one budget"),
        ("iterations = 5", 'iterations = 5\nobjective = "makespan,flowtime"', "one objective"),
        (SHOPS, 'instances = ["SSD*_ta001"]\n', "at least two instances"),
    ],
)
def test_a_bad_search_is_refused_before_it_starts(tmp_path, old, new, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        workload(tmp_path, TUNE.replace(old, new))


@given(st.floats(1e-4, 1e3), st.floats(1.01, 1e4), st.booleans(), st.floats(0, 1))
def test_a_setting_stays_in_its_range_and_survives_a_resume(least, factor, log, share):
    space = Space({"x": Range(least, least * factor, log), "kind": [[1, 2], "b"]})
    setting = space.setting({"x": least + share * least * (factor - 1), "kind": 0})
    assert least <= setting["x"] <= least * factor and setting["kind"] == [1, 2]
    assert space.setting(space.drawn(json.loads(json.dumps(setting)))) == setting


def test_instances_with_the_same_times_are_on_one_side_of_the_split(tmp_path):
    work = workload(tmp_path, TUNE.replace(SHOPS, 'instances = ["SSD*_ta00[1-7]"]\n'))
    seen, unseen = ({own.name[-5:] for own in side} for side in (work.seen, work.plan.instances))
    assert (len(seen), len(unseen)) == (5, 2) and not seen & unseen


def test_a_resumed_search_does_not_choose_a_setting_whose_runs_were_late(tmp_path):
    text = f'{SHOPS}[tune]\nalgorithm = "igbs"\ntime_limit = 1\nruns = 20\nparams = {{ beta = [0.1, 0.5] }}\n'
    work, store, rows = workload(tmp_path, text), Store(tmp_path / "out"), []
    race = work.search(store, enter_plan(work, store))
    while len(rows) < 20:
        for run in next(race).runs:
            value, cpu_s = (100, 13) if run.variant.params["beta"] == 0.1 else (200, 1)
            trace = {"cpu_s": cpu_s, "budget_s": 1, "trace_cpu_s": [cpu_s], "trace_value": [value]}
            rows.append(RAN | {"run_id": run.run_id, "value": value} | trace)
            race.heard(run, 100)  # a tie, so that the search asks for every run
    store.runs.write(rows)
    work.search(store, enter_plan(work, store)).left()
    assert searches(store)[0].outcome["params"] == {"beta": 0.5}
