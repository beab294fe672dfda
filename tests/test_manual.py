"""The manual's commands and Python, run as they stand, and its API reference."""

import ast
import inspect
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest
import yaml

import nwfsp
from tests.support.driver import ROOT, cli

PAGES = sorted((ROOT / "docs").glob("*.md"))
# What takes minutes, installs something or needs a cluster. Of our own commands among these, the plan is checked.
LONG = re.compile(r"nwfsp run (quick *(#|$)|extended|readings|flowtime|fronts)")
FOREIGN = re.compile(r"scripts/(test|venv)|\.venv/bin/python scripts/|^uv |nwfsp board|verify results/extended")
ELSEWHERE = {"cluster.md", "slurm.md"}  # tests/pipeline has these, in sandboxes
RUNNING = {
    "experiments.md",
    "own-algorithm.md",
    "own-problem.md",
    "tutorial-algorithm.md",
    "report.md",
    "results-format.md",
}


def follow(page, folder):
    """Text after a command is what it prints, but for the time taken."""
    cli("examples", folder / "examples")
    printed = ""
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        (folder / "block.py").write_text(block)
        lines = block.replace("\\\n", "").splitlines() if language == "sh" else []
        lines += [f"{shlex.quote(sys.executable)} block.py"] * (language == "python")
        for line in (own for own in lines if not FOREIGN.search(own)):
            printed = execute(shlex.split(line, comments=True) + ["--dry-run"] * bool(LONG.search(line)), folder)
        if language == "text":
            assert re.sub(r"\S+ CPU s", "", printed) == re.sub(r"\S+ CPU s", "", block)
        if language == "csv":
            assert any(path.read_text().startswith(block) for path in (ROOT / "examples").glob("*.csv"))


def execute(words, folder):
    with chdir(folder):
        if words[0] == "scripts/nwfsp":
            return cli(*words[1:]).stdout
        done = subprocess.run(words, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, f"{words}\n{done.stdout}{done.stderr}"
    return done.stdout


def test_the_readme(tmp_path):
    follow(ROOT / "README.md", tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if p.name not in ELSEWHERE | RUNNING], ids=lambda page: page.name)
def test_a_page(page, tmp_path):
    follow(page, tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
@pytest.mark.usefixtures("shared_ray")
def test_a_page_that_runs_experiments(here, unrendered):
    cli("run", "quick", "--instances", "SSD10_ta001", "--no-report")  # stands in for the README's
    for machine in ("laptop", "server"):
        shutil.copytree("results/quick", f"{machine}/paper")
    for name in sorted(RUNNING):
        follow(ROOT / "docs" / name, here)
    assert "mine" in Path("results/comparison/report/table1.tex").read_text()

    runs = pd.read_parquet("results/own/runs")
    assert runs["algorithm"].value_counts().to_dict() == {"my_search": 28, "igbs": 14, "reinsert": 14, "greedy": 14}
    bakery = runs[runs["instance"] == "bakery"]  # its times have one decimal, so these are tenths
    assert (bakery["lower_bound"] > bakery["makespan"].min() / 2).all() and (bakery["makespan"] > 3000).all()
    shutil.rmtree("examples")  # the results folder has its own copy of the bakery
    assert "70 runs verified, 0 faults" in cli("verify", "results/own").stdout


def test_all_that_is_public_has_a_docstring():
    modules = [nwfsp, nwfsp.search, nwfsp.search.completion]
    public = [getattr(module, name) for module in modules for name in module.__all__ if name != "__version__"]
    bare = []
    for item in public:
        (tree,) = ast.parse(inspect.getsource(getattr(item, "py_func", item))).body
        members = tree.body if isinstance(tree, ast.ClassDef) else []
        parts = [tree, *(node for node in members if isinstance(node, ast.FunctionDef) and node.name[0] != "_")]
        bare += [f"{tree.name}: {part.name}" for part in parts if not ast.get_docstring(part)]
    assert len(public) > 50 and not bare


def test_the_citation_is_of_this_version_and_names_no_person():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == nwfsp.__version__ and citation["title"].startswith("nwfsp")
    assert [list(author) for author in citation["authors"]] == [["name"]]
