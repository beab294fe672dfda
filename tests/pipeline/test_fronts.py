"""Two objectives through the command, the store and the report."""

import json
from itertools import permutations

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import nwfsp
import pipeline
from pipeline.report.analysis import Analysis
from pipeline.report.figures import FigureData, fronts
from pipeline.report.publish import publish
from pipeline.report.style import styles
from pipeline.store import Store
from pipeline.store.verify import verify
from tests.support import oracle
from tests.support.driver import cli
from tests.support.folders import filled, plan_of

SHOP = "job,cut,weld,due\n=A,1,9.5,30\nB,2,1,4\nC,7,2,9.25\nD,3,6,12\nE,4,4,25\n"
BOTH = ("--objective", "makespan,tardiness")
STUDY = 'instances = ["SSD10_ta00[1-8]"]\n[studies.s]\nobjective = ["makespan", "flowtime"]\n'
TWO = STUDY + 'algorithms = ["igbs", "fast"]\ntime_limit = 1\n'
# Scaled, the joint front is (0, 1), (.25, .5), (.5, .25), (1, 0), with a volume of .025 + .15 + .425 + .11 = .71.
FRONTS = {"tpls": [[100, 2000], [110, 1500], [140, 1000]], "mo_igbs": [[112, 1900], [120, 1250]]}


@pytest.fixture
def shop(here):
    (here / "shop.csv").write_text(SHOP)
    return nwfsp.load("shop.csv")


def true_front(shop, pair=("makespan", "tardiness")):
    values = (tuple(float(oracle.value(shop, order, name)) for name in pair) for order in permutations(range(5)))
    return [list(point) for point in oracle.unbeaten(values)]


def with_fronts(folder, text=TWO, points=lambda name, label, seed: FRONTS[label]):
    return filled(folder, text, lambda *run: (own := points(*run)) and {"makespan": own[0][0], "front_values": own})


def test_solve_prints_plots_and_writes_any_point(shop, here):
    files = ("--plot", "f.svg", "--front", "f.xlsx", "--schedule", "s.csv", "--gantt", "g.svg", "--order", "shop.csv")
    printed, true = cli("solve", "shop.csv", *BOTH, *files, "--point", 2).stdout, true_front(shop)
    assert f"{len(true)} orders trade the makespan against the tardiness (proven)" in printed and len(true) > 2
    rows = [line.split() for line in printed.splitlines() if line.split()[0].isdecimal()][1:]
    assert [[float(cell) for cell in row[1:3]] for row in rows] == true
    sheet = list(openpyxl.load_workbook("f.xlsx").active.iter_rows(min_row=2))
    assert [[cell.value for cell in row[1:3]] for row in sheet] == true
    assert {cell.data_type for row in sheet for cell in row[3:]} == {"s"}

    ends = pd.read_csv("s.csv").query("machine == 'weld'")
    assert [ends["end"].max(), ends["lateness"].clip(0).sum()] == true[1]
    assert f"order of point 2: {', '.join(cell.value for cell in sheet[1][3:])}" in printed
    assert f"makespan {true[1][0]}, tardiness {true[1][1]}" in (here / "g.svg").read_text()
    assert all(text in (here / "f.svg").read_text() for text in ("point 2", "your order", "tardiness"))
    own = [float(oracle.value(shop, range(5), name)) for name in ("makespan", "tardiness")]
    better = [n for n, point in enumerate(true, 1) if point[0] <= own[0] and point[1] <= own[1]]
    assert f"makespan {own[0]}, tardiness {own[1]}; it is dominated by points {better[0]} to {better[-1]}" in printed


def test_json_and_all_points(shop, here):
    answer = json.loads(cli("solve", "shop.csv", *BOTH, "--json", "--point", "all", "--schedule", "s.csv").stdout)
    assert answer["values"] == true_front(shop) and answer["optimal"] and answer["algorithm"] == "tpls"
    assert [pd.read_csv(path)["end"].max() for path in sorted(here.glob("s-*.csv"))] == [v[0] for v in answer["values"]]
    scaled = (answer["values"] - np.min(answer["values"], axis=0)) / np.ptp(answer["values"], axis=0)
    assert answer["point"] == 1 + (scaled**2).sum(axis=1).argmin() > 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--plot", "f.png"), "it needs two objectives"),
        ((*BOTH, "--point", "0"), "neither a number"),
        ((*BOTH, "--front", "shop.csv"), "is an input"),
        ((*BOTH, "--front", "a.csv", "--schedule", "a.csv"), "the file of --schedule too"),
        ((*BOTH, "--point", "99", "--schedule", "a.csv"), "has only the points 1 to"),
    ],
)
def test_what_cannot_be_written_is_refused(shop, here, options, cause):
    assert cause in cli("solve", "shop.csv", *options, status=2).stderr
    assert [path.name for path in here.iterdir()] == ["shop.csv"] and (here / "shop.csv").read_text() == SHOP


def test_indicators_worked_by_hand(tmp_path, capsys):
    store = with_fronts(tmp_path)
    tables = pipeline.tables(store.folder.path)
    volumes = {"mo_igbs": 0.2 * 0.2 + 0.6 * 0.85, "tpls": 0.25 * 0.1 + 0.75 * 0.6 + 0.1 * 1.1}
    shares = {label: 100 * volume / 0.71 for label, volume in volumes.items()}
    assert tables["table1"].loc[("SSD10", "avg"), "arpd"].to_dict() == pytest.approx(shares)
    assert tables["table2"].loc[("SSD10", "avg"), "arpd"].to_dict() == pytest.approx({"mo_igbs": 30, "tpls": 25})
    own = tables["instances"].query("instance == 'SSD10_ta003'").set_index(["measure", "algorithm"])
    assert own.loc["hypervolume", "best"].to_dict() == pytest.approx(volumes)
    assert own.loc["hypervolume", "reference_value"].tolist() == pytest.approx([0.71, 0.71])
    assert own.loc["epsilon", "mean"].tolist() == pytest.approx([0.3, 0.25])
    for table in Analysis(store).tables("optimum"):
        assert [cell.best for cell in table.blocks[0].body[0][1:]] == [False, True]

    publish(store, "best")
    printed, report = capsys.readouterr().out, store.folder.path / "report"
    assert "tpls is best, with a hypervolume of 82.394%: 4.930 points ahead of mo_igbs." in printed
    assert "tpls is best, with an epsilon of 25.000%: 5.000 points ahead of mo_igbs." in printed
    joint = pd.read_csv(report / "fronts.csv").query("instance == 'SSD10_ta001'")
    assert joint[["first", "second", "algorithm", "index"]].to_numpy().tolist() == [
        [100, 2000, "tpls", 0], [110, 1500, "tpls", 1], [120, 1250, "mo_igbs", 1], [140, 1000, "tpls", 2]
    ]  # fmt: skip
    assert pd.read_csv(report / "tests.csv")[["first", "wins"]].to_numpy().tolist() == [["tpls", 8]] * 2
    page = (report / "index.html").read_text()
    assert page.index('class="headline"') < page.index("<figure>") < page.index("<table>") and "ARPD" not in page


def test_a_beaten_point_does_not_stretch_the_scale(tmp_path):
    points = {"tpls": [[100, 2000], [140, 1000]], "mo_igbs": [[180, 1500]]}
    tables = pipeline.tables(with_fronts(tmp_path, points=lambda name, label, seed: points[label]).folder.path)
    assert tables["table1"].loc[("SSD10", "avg"), "arpd"].to_dict() == pytest.approx({"mo_igbs": 0, "tpls": 100})
    assert tables["table2"].loc[("SSD10", "avg"), "arpd"].to_dict() == pytest.approx({"mo_igbs": 200, "tpls": 0})


def test_intervals_figure_and_partial_results(tmp_path):
    def points(name, label, seed):
        if label == "mo_igbs":
            return None if name.endswith("8") else [[100 + int(name[-1]) + 4 * seed, 1500]]
        return FRONTS[label]

    store = with_fronts(tmp_path, "seeds = 3\n" + TWO, points)
    publish(store, "best")
    row = pd.read_csv(store.folder.path / "report/intervals.csv").query("algorithm == 'mo_igbs'").iloc[0]
    assert row["instances"] == 7 and row["low"] < row["arpd"] < row["high"] < 100 and row["rank"] > 1.5
    analysis = Analysis(store)
    figure, _ = fronts(FigureData(analysis.studies[0], "best", analysis.runs, styles(store.plan)))
    drawn = [line.get_xydata().tolist() for line in figure.axes[0].get_lines()]
    assert drawn == [[[100, 2000], [101, 1500], [140, 1000]], [[105, 1500]], FRONTS["tpls"]]


def test_a_joint_front_of_one_point_and_a_study_beside_it(tmp_path):
    text = TWO + '[studies.one]\nalgorithms = ["neh", "bih"]\n'
    store = with_fronts(
        tmp_path, text, lambda name, label, seed: [[5000, 9] if label in ("tpls", "neh") else [5500, 9]]
    )
    publish(store, "optimum")
    rows = pipeline.tables(store.folder.path)["arpd"].query("size == 'avg' and reference != 'optimum'")
    assert rows[["measure", "reference"]].drop_duplicates().to_numpy().tolist() == [
        ["hypervolume", "joint-front"], ["epsilon", "joint-front"], ["ARPD", "best"], ["ARPD", "best-mean"]
    ]  # fmt: skip
    assert rows["arpd"].tolist() == pytest.approx([100 * 0.1 / 1.1, 100, 100, 0, 0, 10, 0, 10])
    names = {path.name for path in (store.folder.path / "report").glob("*.md")}
    assert names == {"table1.md", "table2.md", *(f"table3{r}.md" for r in ("", "-best", "-best-mean", "-optimum"))}


def test_a_study_refuses_what_cannot_serve(tmp_path):
    with pytest.raises(nwfsp.InputError, match="neh cannot find a front"):
        plan_of(tmp_path, STUDY + 'algorithms = ["neh"]')


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_study_of_fronts_runs_resumes_and_is_verified_point_by_point(shop, here):
    (here / "mine.py").write_text(
        "import itertools\ndef every(instance, budget, rng, objective):\n"
        "    return list(itertools.permutations(range(instance.num_jobs))) if instance.num_jobs < 9 else []"
    )
    (here / "e.toml").write_text(
        'instances = ["shop.csv"]\n[studies.s]\niterations = 9\nalgorithms = ["fast", "igbs", "mine.py:every"]'
    )
    options = ("run", "e.toml", "--out", "out", "--objective", "tardiness,flowtime")
    assert cli(*options).stdout.splitlines()[-1] == "Report: out/report/index.html"
    assert "3 already stored, 0 to do" in cli(*options, "--no-report").stderr
    runs = pd.read_parquet("out/runs").set_index("algorithm")
    for label in ("tpls", "every"):
        stored = np.stack(runs.loc[label, "front_values"]) / 10 ** runs.loc[label, "decimals"]
        assert stored.tolist() == true_front(shop, ("tardiness", "flowtime"))
    assert set(runs["objective"]) == {"tardiness,flowtime"} and verify(Store.open("out")).faults == []

    store = Store.open("out")
    rows = store.runs.read(None).to_pylist()
    row = next(row for row in rows if row["algorithm"] == "tpls")
    values, sequences = row["front_values"], row["front_sequences"]
    worst = max(permutations(range(5)), key=lambda order: oracle.value(shop, order, "tardiness"))
    beaten = [int(oracle.value(shop, worst, name) * 10 ** row["decimals"]) for name in ("tardiness", "flowtime")]
    for change, fault in (
        ({"front_values": [*values, beaten], "front_sequences": [*sequences, worst]}, "as good as"),
        ({"front_values": [*values[:-1], [values[-1][0], values[-1][1] - 1]]}, f"point {len(values)} is stored as"),
        ({"front_values": [*values, values[-1]], "front_sequences": [*sequences, sequences[-1]]}, "as good as"),
        ({"front_sequences": [*sequences[:-1], [0] * 5]}, "repeats job 0"),
        ({"front_sequences": None}, "and 0 sequences"),
    ):
        for name in store.runs.sizes():
            store.folder.delete(name)
        store.runs.write(pa.Table.from_pylist([row | change], store.runs.read(None).schema))
        assert [fault in found for found in verify(store).faults] == [True]
