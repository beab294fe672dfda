"""The headline, the marks and the numbers behind each figure, on folders whose answers are worked by hand."""

import re

import numpy as np
import pandas as pd
import pytest

from pipeline.report import figures
from pipeline.report.analysis import Analysis
from pipeline.report.publish import publish
from pipeline.report.statistics import compare
from pipeline.report.style import styles
from pipeline.report.tables import percent
from pipeline.report.verdict import verdict
from tests.support.folders import filled

pytestmark = pytest.mark.usefixtures("unrendered")

THREE = '[studies.s]\nalgorithms = ["aco", "igbs", "hga"]\n'
TWO_SIZES = 'instances = ["gen_5x2_1", "gen_5x2_2", "gen_9x2_1", "gen_9x2_2"]\nseeds = 2\n'
# The best run is 1000 everywhere, so 10 above it is 1%.
ABOVE = {
    "5x2": {"aco": [40, 60], "igbs": [0, 20], "hga": [20, 20]},  # ARPD 5, 1, 2
    "9x2": {"aco": [100, 100], "igbs": [20, 40], "hga": [0, 50]},  # ARPD 10, 3, 2.5
}
CPU_MS = {"aco": 30, "igbs": 2, "hga": 500}


def outcome(instance, label, seed):
    makespan, cpu_s = 1000 + ABOVE[instance.split("_")[1]][label][seed], CPU_MS[label] / 1000
    trace = {"trace_cpu_s": [cpu_s / 100, cpu_s / 2], "trace_value": [1200, makespan]}
    return {"makespan": makespan, "cpu_s": cpu_s, "wall_s": cpu_s} | trace


def figure_data(folder, text, outcome=outcome):
    analysis = Analysis(filled(folder, text, outcome), traces=True)
    return figures.FigureData(analysis.studies[0], "best", analysis.runs, styles(analysis.plan))


def lines(figure, panel=0):
    """Each line's points, under the name that the legend gives to its colour and marker."""
    (legend,) = figure.legends
    pairs = zip(legend.legend_handles, legend.get_texts(), strict=True)
    names = {(handle.get_color(), handle.get_marker()): text.get_text() for handle, text in pairs}
    return {names[line.get_color(), line.get_marker()]: line.get_xydata() for line in figure.axes[panel].get_lines()}


def test_the_headline_and_the_marks_of_every_format(tmp_path, capsys):
    publish(filled(tmp_path, TWO_SIZES + THREE + "iterations = 1", outcome), "best")
    report, headline = tmp_path / "out/report", "igbs leads, with an ARPD of 2.000%: 0.250 points ahead of hga."
    page, printed = (report / "index.html").read_text(), capsys.readouterr().out
    assert headline in printed and f'<p class="headline">{headline}</p>' in page
    assert re.search(r"igbs&nbsp;2.000% · hga&nbsp;2.250% · aco&nbsp;7.500%", page)
    assert re.search(r"^Avg +7.500 +30.0 +2.000 +2.00 +2.250 +500$", printed, re.M)
    bold = ["1.000", "2.500", "2.000"]
    assert re.findall(r"\*\*([\d.]+)\*\*", (report / "table1.md").read_text()) == bold
    assert re.findall(r"\\textbf\{(.*?)\}", (report / "table1.tex").read_text()) == bold
    assert re.findall(r'<td class="best">(.*?)</td>', page)[:3] == bold
    table = pd.read_csv(report / "table1.csv", index_col="size")
    assert table[["aco", "igbs", "hga"]].to_numpy().tolist() == [[5, 1, 2], [10, 3, 2.5], [7.5, 2, 2.25]]
    assert table["hga hit_percent"].tolist() == [0, 50, 25] and table["hga runs"].tolist() == [4, 4, 8]
    drawn = sorted(path.stem.removeprefix("study1-") for path in (report / "figures").iterdir())
    assert drawn == ["arpd-by-size", "means-by-size", "quality-and-time", "share-within"]


def test_only_the_cells_that_overran_or_lack_runs_are_marked(tmp_path):
    def flawed(instance, label, seed):
        if (instance, label, seed) == ("gen_9x2_2", "aco", 1):
            return None
        cpu_s = {"hga": 1.06, "igbs": 1.04}.get(label, 1) if instance == "gen_5x2_1" else 1
        return outcome(instance, label, seed) | {"cpu_s": cpu_s, "wall_s": cpu_s}

    (table,) = Analysis(filled(tmp_path, TWO_SIZES + THREE + "time_limit = 1", flawed)).tables("best")
    assert [[cell.text for cell in row] for row in table.blocks[0].body] == [
        ["5x2", "5.000", "1.000", "2.000!"],
        ["9x2", "10.000*", "3.000", "2.500"],
        ["Avg", "7.500*", "2.000", "2.250!"],
    ]
    assert [note[0] for note in table.notes] == ["*", "!"]


def test_the_caption_states_the_scaled_budget(tmp_path):
    text = "budget_scale = 0.1\n" + TWO_SIZES + THREE + "budget_ms = 15"
    (table,) = Analysis(filled(tmp_path, text, outcome)).tables("best-mean")
    assert "n x m x 1.5 ms of CPU time (budget scale 0.1); 2 runs on each" in table.caption
    assert "least mean makespan" in table.caption


def test_a_small_deviation_is_never_printed_as_zero():
    assert [percent(value) for value in (0, 1e-7, 0.00008, 0.001, 12.3456, np.nan)] == [
        *("0.000", "1e-07", "0.00008", "0.001", "12.346", "-")
    ]


@pytest.mark.parametrize("labels", [["good", "bad"], ["bad", "good"]])
def test_wilcoxon_points_to_the_better_algorithm(labels):
    columns = {"good": np.arange(8.0), "bad": np.arange(8.0) * 2 + 1}
    comparison = compare("set", labels, np.column_stack([columns[label] for label in labels]))
    assert comparison.separates("good", "bad").p_holm == pytest.approx(2 / 256)
    assert comparison.separates("bad", "good") is None
    assert [(s.algorithm, s.arpd, s.rank) for s in comparison.standings] == [("good", 3.5, 1), ("bad", 8, 2)]
    answer = verdict([comparison])
    assert answer.headline == "good is best, with an ARPD of 3.500%: 4.500 points ahead of bad."
    assert "significant in 1 of 1 tested set" in answer.certainty and "0.0078" in answer.certainty


def test_an_outlier_may_lead_the_mean_but_not_the_test():
    steady = np.full(20, 10.0)
    lucky = np.append(steady[1:] + np.arange(1, 20) / 100, 0)
    comparison = compare("set", ["steady", "lucky"], np.column_stack([steady, lucky]))
    assert comparison.separates("steady", "lucky") and not comparison.separates("lucky", "steady")
    answer = verdict([comparison])
    assert answer.headline.startswith("lucky leads") and "steady is significantly better" in answer.certainty


def test_the_figure_of_arpd_by_size(tmp_path):
    figure, _ = figures.arpd_by_size(figure_data(tmp_path, TWO_SIZES + THREE + "iterations = 1"))
    assert {name: line[:, 1].tolist() for name, line in lines(figure).items()} == {
        "aco": [5, 10],
        "igbs": [1, 3],
        "hga": [2, 2.5],
    }
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["5x2", "9x2"]
    assert figure.axes[0].get_ylim()[1] >= 10


def test_the_figure_of_the_gap_over_time(tmp_path):
    figure, _ = figures.gap_over_time(figure_data(tmp_path, TWO_SIZES + THREE + "time_limit = 0.5"))
    assert [axes.get_title() for axes in figure.axes] == ["5x2", "9x2"]
    for panel, last in enumerate([2, 2.5]):
        times, gaps = lines(figure, panel)["hga"].T
        assert times[-1] == pytest.approx(0.5)
        np.testing.assert_allclose(gaps, np.select([times < 0.005, times < 0.25], [np.nan, 20], last))


def test_the_figure_of_runs_within_a_distance(tmp_path):
    figure, _ = figures.share_within(figure_data(tmp_path, TWO_SIZES + THREE + "iterations = 1"))
    limits, shares = lines(figure)["igbs"].T  # its runs lie 0, 2, 2 and 4% above
    assert shares.tolist() == np.select([limits < 2, limits < 4], [25, 75], 100).tolist()
    assert lines(figure)["aco"][[0, -1], 1].tolist() == [0, 100]


def test_the_figure_of_quality_and_time(tmp_path):
    figure, _ = figures.quality_and_time(figure_data(tmp_path, TWO_SIZES + THREE + "iterations = 1"))
    np.testing.assert_allclose(lines(figure)["aco"], [[30, 5], [30, 10]])
    np.testing.assert_allclose(lines(figure)["hga"], [[500, 2], [500, 2.5]])


def test_the_heat_map_of_a_grid(tmp_path):
    text = TWO_SIZES + "[studies.s]\niterations = 1\n"
    text += 'algorithms = [{ name = "igbs", params = { alpha = [0.1, 0.2, 0.3], beta = [0.0, 1.0] } }]'

    def by_parameters(instance, label, seed):
        alpha, beta = map(float, re.findall(r"=([\d.]+)", label))
        return round(1030 - 100 * alpha + 50 * beta)

    axes = figures.parameter_grid(figure_data(tmp_path, text, by_parameters))[0].axes[0]
    assert axes.images[0].get_array().tolist() == [[2, 1, 0], [7, 6, 5]]
    assert (axes.get_xlabel(), [label.get_text() for label in axes.get_xticklabels()]) == (
        "alpha",
        ["0.1", "0.2", "0.3"],
    )
    assert [(t.get_position(), t.get_text()) for t in axes.texts if t.get_weight() == "bold"] == [((2, 0), "0.000")]


def test_a_lead_must_survive_holms_correction():
    # With 6 wins of 6, p is 2/64, and three times that is above the level.
    comparison = compare("set", ["a", "b", "c"], np.outer(np.arange(1.0, 7), [1, 2, 3]))
    assert comparison.tests[0].p == pytest.approx(2 / 64) and comparison.separates("a", "b") is None


def test_the_heat_map_weights_sizes_alike(tmp_path):
    text = 'instances = ["ta00[1-3]", "ta011"]\n[studies.s]\niterations = 1\n'
    text += 'algorithms = [{ name = "igbs", params = { alpha = [0.1, 0.2] } }]'
    data = figure_data(tmp_path, text, lambda name, label, seed: 5400 if name == "ta011" and "0.2" in label else 5000)
    assert figures.parameter_grid(data)[0].axes[0].images[0].get_array().tolist() == [[0, 4]]
