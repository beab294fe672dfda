"""The headline agrees with the tables, and says what speaks against it."""

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.experiment.file import load_experiment
from pipeline.plan.build import make_plan
from pipeline.report.analysis import Analysis
from pipeline.report.publish import publish
from pipeline.report.statistics import compare, compare_sets, instances_needed
from pipeline.report.style import distinct_markers, styles
from pipeline.report.verdict import verdict
from tests.support.folders import filled

pytestmark = pytest.mark.usefixtures("unrendered")

PAIR = '[studies.s]\nalgorithms = ["ig_ls", "hga"]\ntime_limit = 1\n'
FOUR_SETS = 'instances = ["SSD*_ta00[1-8]"]\n'


def answer(folder, text, outcome):
    return verdict(compare_sets(Analysis(filled(folder, text, outcome)).studies[0], "best"))


def ahead(lead, instance):
    """A makespan that is ``lead`` per mille behind, and a little more on each further instance."""
    return 100_000 + (100 * lead + int(instance[-3:]) if lead else 0)


def test_the_headline_is_weighted_as_the_table_is(tmp_path):
    # ig_ls wins ten small instances by 1%, and loses the one large by 3%: Avg is 1.5 against 0.5.
    behind = {("hga", False): 1010, ("ig_ls", True): 1030}
    text = 'instances = ["ta00*", "ta010", "ta031"]\n' + PAIR
    found = answer(tmp_path, text, lambda instance, label, seed: behind.get((label, instance == "ta031"), 1000))
    assert found.ranking == [("hga", 0.5), ("ig_ls", 1.5)] and found.headline.startswith("hga leads")
    assert dict(found.ranking) == pipeline.tables(tmp_path / "out")["table1"].loc[("Taillard", "avg"), "arpd"].to_dict()


@pytest.mark.parametrize("seed", range(5))
def test_on_any_partial_results_the_standings_are_the_tables_averages(tmp_path, seed):
    rng = np.random.default_rng(seed)
    text = 'instances = ["SSD10_ta0[013][1-3]", "SSD50_ta00[1-4]", "SSD50_ta031"]\nseeds = 2\n'
    text += PAIR.replace('"hga"', '"hga", "aco"')
    store = filled(tmp_path, text, lambda *_: None if rng.random() < 0.35 else int(rng.integers(1000, 1100)))
    tidy = pipeline.tables(tmp_path / "out")["arpd"]
    averages = tidy.query("size == 'avg' and reference == 'best'").set_index(["set", "algorithm"])["arpd"].to_dict()
    comparisons = compare_sets(Analysis(store).studies[0], "best")
    assert {(c.set, s.algorithm): s.arpd for c in comparisons for s in c.standings} == pytest.approx(averages)
    if not seed:
        publish(store, "best")
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/report/arpd.csv"), tidy, check_dtype=False)


def test_an_interval_is_wider_where_one_instance_weighs_much():
    values = np.arange(8.0)[:, None] + 10
    even, uneven = (compare("s", ["a"], values, np.array([w, *[1] * 7])).standings[0] for w in (1, 7))
    # With shares of 1/2 and 7 x 1/14: the mean is 12, the effective size 3.5, and t(0.975, 2.5) is 3.5747.
    assert (even.arpd, uneven.arpd) == (13.5, 12)
    assert uneven.high - 12 == pytest.approx(3.5747 * np.sqrt((1 + 56 / 196) * 3.5 / 2.5), rel=1e-4)


def test_an_algorithm_that_lacks_a_set_is_named(tmp_path):
    def outcome(instance, label, seed):
        lacking = label == "aco" and instance.startswith("SSD125")
        return (
            None
            if lacking
            else ahead({"aco": 0, "hga": 10, "ig_ls": 30}[label], instance) + (label == "ig_ls") * int(instance[-1])
        )

    found = answer(tmp_path, FOUR_SETS + PAIR.replace('"hga"', '"hga", "aco"'), outcome)
    assert found.headline.startswith("hga leads among those with full results")
    assert "aco is not ranked: it lacks results in SSD125. It has the best mean in 3 of its 3" in found.certainty


def test_an_algorithm_with_no_result_at_all_is_named(tmp_path):
    found = answer(tmp_path, FOUR_SETS + PAIR, lambda instance, label, seed: 1000 if label == "hga" else None)
    assert "ig_ls is not ranked: it lacks results in SSD10, SSD50, SSD100, SSD125." in found.certainty


def test_a_leader_that_loses_a_set_is_not_called_best(tmp_path):
    def outcome(instance, label, seed):
        return ahead({("ig_ls", True): 90, ("hga", False): 5}.get((label, "SSD10_" in instance), 0), instance)

    found = answer(tmp_path, FOUR_SETS + PAIR, outcome)
    assert found.headline.startswith("hga leads,") and "significant in 1 of 4" in found.certainty
    assert "In SSD50, SSD100, SSD125, ig_ls is significantly better." in found.certainty


@pytest.mark.parametrize(("cpu_s", "claim"), [(1, "hga is best"), (20, "hga leads")])
def test_a_leader_that_overran_is_not_called_best(tmp_path, cpu_s, claim):
    def outcome(instance, label, seed):
        return {"makespan": ahead(10 * (label != "hga"), instance), "cpu_s": cpu_s if label == "hga" else 1}

    found = answer(tmp_path, FOUR_SETS + PAIR, outcome)
    assert found.headline.startswith(claim) and ("hga overran its budget in 32 runs" in found.certainty) == (cpu_s > 1)


def test_best_takes_a_significant_lead_over_every_rival():
    rising = np.arange(1.0, 13)
    values = np.column_stack([np.full(12, 5.0), 5 + rising / 10, 5 + np.where(rising % 2, 4 * rising, -rising / 3)])
    found = verdict([compare("set", ["a", "b", "erratic"], values)])
    assert found.headline.startswith("a leads") and "significantly better than erratic" in found.certainty


@pytest.mark.parametrize("algorithms", [2, 3, 5, 25])
def test_the_stated_number_of_instances_is_just_enough(algorithms):
    needed, labels = instances_needed(algorithms), [f"a{number}" for number in range(algorithms)]
    few, enough = (
        verdict([compare("set", labels, np.outer(np.arange(1.0, count + 1), range(algorithms)))])
        for count in (needed - 1, needed)
    )
    assert "is best" in enough.headline
    assert f"needs at least {needed} instances" in few.certainty and "not significant" not in few.certainty


def test_ties_leave_too_little_data():
    found = verdict([compare("set", ["a", "b"], np.column_stack([np.zeros(30), np.arange(30) > 26]))])
    assert "differ on at most 3 instances of a set, and it takes at least 6" in found.certainty


def test_the_calibration_can_tell_its_variants_apart_and_draws_each_in_its_own_style():
    plan = make_plan(load_experiment("calibration")).plan
    variants, looks = len(plan.studies[0].variants), list(styles(plan).values())
    assert pd.Series([instance.set for instance in plan.instances]).value_counts().min() >= instances_needed(variants)
    assert len({look["color"] for look in looks}) == variants == 25
    assert len({look["marker"] for look in distinct_markers(looks[::8] + looks[1::8])}) == 7


@pytest.mark.parametrize("printed", [False, True])
def test_a_lead_of_igbs_names_its_reading_unless_both_were_run(tmp_path, capsys, printed):
    rival = '{ name = "igbs", label = "once", params = { block_swap = "printed" } }, "hga"' if printed else '"hga"'
    text = f'instances = ["ta001"]\n[studies.s]\nalgorithms = ["igbs", {rival}]\niterations = 1\n'
    publish(filled(tmp_path, text, lambda instance, label, seed: 1500 + (label != "igbs")), "best")
    assert ("The paper prints a single move" in capsys.readouterr().out) != printed
