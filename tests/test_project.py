"""The files around the code: the cluster file, the wheel and the docs."""

import ast
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import jsonschema
import pytest
import yaml

from tests.support.driver import ROOT

CLUSTER = yaml.safe_load((ROOT / "cluster.yaml").read_text())


def test_the_cluster_file_fits_rays_schema_and_is_safe():
    schema = Path(importlib.util.find_spec("ray").origin).parent / "autoscaler/ray-schema.json"
    jsonschema.validate(CLUSTER, json.loads(schema.read_text()))
    head, worker = (CLUSTER["available_node_types"][name] for name in ("head", "worker"))
    assert head["resources"] == {"CPU": 0} and "InstanceMarketOptions" not in head["node_config"]
    assert worker["min_workers"] == 0 and worker["node_config"]["InstanceMarketOptions"] == {"MarketType": "spot"}
    assert CLUSTER["auth_mode"] == "token" and CLUSTER["provider"]["cache_stopped_nodes"] is False
    assert "--dashboard-host=127.0.0.1" in CLUSTER["head_start_ray_commands"][-1]


@pytest.mark.slow
def test_the_clusters_install_command_installs_this_checkout_with_the_pinned_versions(tmp_path):
    home = tmp_path.resolve()
    checkout = shutil.copytree(ROOT, home / "nwfsp", ignore=shutil.ignore_patterns(".*", "results", "tests"))
    # The new environment borrows this one's packages, so pip has only to check them against the pins.
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", checkout / ".venv"], check=True)
    (next(checkout.glob(".venv/lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    (install,) = [command for command in CLUSTER["setup_commands"] if "scripts/venv" in command]
    env = os.environ | {"HOME": str(home), "PYTHON": sys.executable, "PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}
    subprocess.run(["bash", "-c", install], env=env, check=True, cwd=home)
    where = [checkout / ".venv/bin/python", "-P", "-c", "import pipeline; print(pipeline.__file__)"]
    assert subprocess.check_output(where, text=True).startswith(str(checkout))
    assert b"SSD10_ta001" in subprocess.check_output(
        [checkout / "scripts/nwfsp", "instances", "list", "SSD10*"], cwd=home
    )


def test_the_pins_are_plain():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert len(lines) > 20 and all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)


def test_the_wheel_holds_both_packages_and_writes_the_examples(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    files = (path for package in ("nwfsp", "pipeline") for path in (ROOT / package).rglob("*"))
    wanted = {str(path.relative_to(ROOT)) for path in files if path.is_file() and "__pycache__" not in path.parts}
    wheel = zipfile.ZipFile(next(tmp_path.glob("*.whl")))
    assert wanted <= set(wheel.namelist())

    wheel.extractall(tmp_path / "site")
    (tmp_path / "examples").mkdir()
    (tmp_path / "examples/tune.toml").write_text("mine")
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    subprocess.run([sys.executable, "-m", "pipeline.cli", "examples"], cwd=tmp_path, env=env, check=True)
    expected = {path.name: path.read_bytes() for path in (ROOT / "examples").glob("*.*")} | {"tune.toml": b"mine"}
    assert {path.name: path.read_bytes() for path in (tmp_path / "examples").iterdir()} == expected


def test_the_docs_show_the_examples_that_the_tests_run():
    pages = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    for path in (own for suffix in ("py", "cpp", "toml") for own in (ROOT / "examples").glob(f"*.{suffix}")):
        assert path.read_text() in pages, path


def test_links_in_the_docs_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text())]
    assert links and not [link for page, link in links if not (page.parent / link).exists()]


LAYERS = {
    "nwfsp": "support model search problems running benchmarks formats replanning checking output algorithms plugins",
    "pipeline": "console revision experiment problems plan store launch report frames execution tuning slurm "
    "options api example_files planning board cli",
}


@cache
def imports():
    """Each module's imports of ours: also within functions, for types alone, and by way of a package."""
    paths = {
        ".".join(p.relative_to(ROOT).with_suffix("").parts): p for own in LAYERS for p in (ROOT / own).rglob("*.py")
    }
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    graph = {}
    for name, path in paths.items():
        found = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                stem = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                found |= {f"{stem}{alias.name}" for alias in node.names}
        graph[name] = {own if own in paths else own.rpartition(".")[0] for own in found} & paths.keys() - {name}
    return graph


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(TopologicalSorter(imports()).static_order())) > 250


@pytest.mark.parametrize("package", LAYERS)
def test_a_layer_imports_only_those_before_it(package):
    layers, graph = LAYERS[package].split(), imports()
    for at, layer in enumerate(layers):
        used = {own for name, found in graph.items() if f"{name}.".startswith(f"{package}.{layer}.") for own in found}
        allowed = [f"{package}.{own}." for own in layers[: at + 1]] + ["nwfsp."] * (package == "pipeline")
        assert not [own for own in used if not f"{own}.".startswith(tuple(allowed))], layer
    assert {path.parent.name for path in (ROOT / package).glob("*/__init__.py")} <= set(layers)
    assert not [own for name, found in graph.items() for own in found if (name[0], own[0]) == ("n", "p")]


def test_the_environment_is_made_where_locks_are_refused(tmp_path):
    """A Python that cannot lock, and that notes what else it is asked to do."""
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    for name in ("pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "sitecustomize.py").write_text(
        "import fcntl, os, sys\ndef flock(*_): raise OSError(37, 'No locks available')\nfcntl.flock = flock\n"
        "if 'venv' in sys.orig_argv: print('making it', flush=True); os._exit(7)"
    )
    env = os.environ | {"PYTHON": sys.executable, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run([tmp_path / "scripts/venv"], env=env, capture_output=True, text=True)
    assert done.returncode == 7 and "has no locks" in done.stderr and "making it" in done.stderr
