import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=40, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
pytest.register_assert_rewrite("tests.support")
# A shell's background job ignores SIGINT, and would pass that on to the processes that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
gc.set_threshold(50_000)  # as the command does


_FILES_WITH_RUNS = ("test_cluster", "test_cores", "test_fair_pipeline", "test_faults", "test_local_runs")
_FILES_WITH_RUNS += ("test_tuning_runs",)
_TESTS_WITH_RUNS = ("test_a_new_driver", "test_three_objectives", "test_in_a_real_kernel")
# One worker takes the files that share kernels or a costly fixture, so that the other does not repeat or await them.
_SHARING = {
    "lines": ("test_lines", "test_line_files"),
    "plants": (
        "test_plants",
        "test_plant_files",
        "test_replanning",
        "test_week",
        "test_checker",
        "test_timetable_files",
        "test_exports",
        "test_saved_layouts",
    ),
    "waits": ("test_waits", "test_wait_files", "test_wait_solvers", "test_regular_searches"),
    "goals": ("test_goals", "test_goal_files", "test_handout"),
    "hybrid": ("test_hybrid",),
    "board": ("test_board", "test_board_files"),
    "report": ("test_report",),
    "calibration": ("test_calibration",),
    "plain": ("test_algorithms", "test_fronts", "test_objectives", "test_flowtime", "test_tardiness"),
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that claim cores take turns: two that each held one could wait for each other.

    The manual and the tests of whole studies are spared that, since they never hold a core while they wait for another.
    """
    for item in items:
        if item.path.stem in _FILES_WITH_RUNS or item.name.startswith(_TESTS_WITH_RUNS):
            item.add_marker(pytest.mark.xdist_group("cores"))
        elif group := next((name for name, files in _SHARING.items() if item.path.stem in files), None):
            item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture
def unrendered(monkeypatch):
    """A report's figures are built, but not turned into SVG and PDF, which takes most of its time."""
    monkeypatch.setattr("pipeline.report.figures._as_svg_and_pdf", lambda figure: (b"", b""))


@pytest.fixture(scope="session")
def _one_node():
    from tests.support.nodes import ray_cluster

    with ray_cluster(num_cpus=1, object_store_memory=100_000_000) as nodes:
        yield nodes


@pytest.fixture
def shared_ray(_one_node, monkeypatch):
    """The commands `run` and `tune` join a real Ray that stays up, since starting one takes longer than most studies.

    A test that is about how Ray starts, ends or fails must not use this.
    """
    monkeypatch.setattr(
        "tests.support.driver.JOINING", {"options": ["--address", _one_node.address], "env": _one_node.env}
    )


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
