"""A study on several lines, through a real Ray and Parquet."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import nwfsp
import pipeline
from nwfsp.benchmarks.records import records
from nwfsp.model.lines import split
from pipeline.options import RunOptions
from pipeline.problems.flowshop_copies import kin_of
from tests.support.driver import cli

EXPERIMENT = """
instances = ["ta001_F[23]", "ta001", { file = "own.csv" }]
seeds = 2
[studies.lines]
algorithms = ["neh2", "ig2", "fast", "mine.py:first_allowed"]
iterations = 20
"""
MINE = """
def first_allowed(instance, budget, rng, lines):
    on = instance.eligible.argmax(axis=1)
    return [[job for job in range(instance.num_jobs) if on[job] == line] for line in range(lines)]

def one_line(instance, budget, rng):
    raise SystemExit("it ran")
"""


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_runs_are_stored_by_line_verified_and_tabled(here):
    (here / "own.csv").write_text("job,mix,bake,lines\nA,5,7,L1\nB,3,2,\nC,4,4,L2")
    (here / "mine.py").write_text(MINE)
    (here / "e.toml").write_text(EXPERIMENT)
    for refused in (["mine.py:one_line"], ["igbs"], ["fast", "--objective", "makespan,flowtime"]):
        said = cli("run", "e.toml", "--out", "out", "--algorithms", *refused, status=2).stderr
        assert ("plans one line" in said or "fronts are for one" in said) and not (here / "out").exists()
    cli("run", "e.toml", "--out", "out", "--reference", "best-known")
    runs = pipeline.runs("out")
    assert len(runs) == 32 and runs[runs["instance"] == "ta001"]["line_sizes"].isna().all()
    for run in runs.dropna(subset="line_sizes").itertuples():
        shop = nwfsp.load("own.csv" if run.instance == "own" else run.instance)
        assert nwfsp.makespan(shop, split(run.sequence, run.line_sizes)) == run.makespan
    assert "32 runs verified, 0 faults" in cli("verify", "out").stdout

    best = {record.instance: record.value for record in records("makespan").values()}
    neh2 = runs[(runs["instance"] == "ta001_F3") & (runs["algorithm"] == "neh2")]["makespan"].mean()
    table = (here / "out/report/table1.md").read_text().split("By the number of lines")[1]
    assert f"{100 * (neh2 / best['ta001_F3'] - 1):.3f}" in next(row for row in table.split("\n") if "F = 3" in row)
    sequences = pd.read_csv("out/report/sequences.csv").set_index("instance")["sequence"]
    assert [sequences[name].count("|") for name in ("ta001", "ta001_F2", "ta001_F3")] == [0, 1, 2]

    for part in (here / "out/runs").glob("*.parquet"):
        stored = pq.read_table(part)
        sizes = [own and [own[0] + 1, *own[1:]] for own in stored["line_sizes"].to_pylist()]
        field = stored.schema.field("line_sizes")
        pq.write_table(stored.drop_columns(field.name).append_column(field, pa.array(sizes, field.type)), part)
    failed = cli("verify", "out", status=1)
    assert "do not fit its 20 jobs" in failed.stdout + failed.stderr


def test_the_preset_has_a_shipped_value_for_each_instance():
    planned = RunOptions().workload("distributed").plan.instances
    assert {instance.fingerprint for instance in planned} == records("makespan").keys()
    assert {instance.lines for instance in planned} == set(range(2, 8)) and len(
        {kin_of(own, None) for own in planned}
    ) == 12
