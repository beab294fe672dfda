"""One search on several cores."""

import json
import os
import signal

import numpy as np
import psutil
import pytest

import nwfsp
from nwfsp.algorithms.routes import ROUTES
from nwfsp.lookup import find
from nwfsp.model.kind import Kind
from nwfsp.problems.problem import Problem
from nwfsp.search.board import Board
from nwfsp.search.lines.columns import NEXT
from nwfsp.search.lines.plan import Plan
from tests.support import kinds
from tests.support.driver import cli, living, started, wait_for


@pytest.mark.parametrize("kind", ROUTES)
def test_workers_repeat_without_a_time_limit_and_are_no_worse_than_one(kind):
    shop, objective = list(kinds.problems(kind, 40, 0))[-1]
    one, three, again = (nwfsp.solve(shop, "fast", objective=objective, iterations=1, workers=n) for n in (1, 3, 3))
    assert one.value >= three.value == nwfsp.evaluate(shop, three.lines, objective) and three.lines == again.lines
    assert one.iterations <= three.iterations <= 3 and not psutil.Process().children()


@pytest.mark.parametrize("kind", [Kind.FLOWTIME, Kind.TARDINESS, Kind.PLANT, Kind.LINES])
def test_a_worker_takes_up_a_better_plan_and_posts_its_own(kind):
    shop, objective = list(kinds.problems(kind, 60, 0))[-1]
    problem, algorithm = Problem.of(shop, objective), find(ROUTES[kind].heuristic)
    good = nwfsp.solve(shop, "fast", objective=objective, time_limit=0.3)
    plan = Plan.of(problem.goal, good.lines).nodes[:, NEXT] if kind is Kind.LINES else np.array(good.sequence)
    plan = np.array([1, 60, *plan]) if kind is Kind.PLANT else plan  # a list of whole jobs, after the head of the line
    board, budget = Board.shared(2, 62), nwfsp.Budget(iterations={Kind.FLOWTIME: 250, Kind.TARDINESS: 150}.get(kind, 1))
    budget.board = board._replace(seat=1)
    board.exchange(0 if kind is Kind.FLOWTIME else good.value, plan)
    found = algorithm.bound_to({}, objective)(problem.instance, budget, np.random.default_rng(5))
    assert nwfsp.evaluate(shop, found, objective) <= good.value
    assert budget.board.taken[: len(plan)].tolist() == plan.tolist() or board.rows[1, 0] <= good.value


def test_a_plan_that_changes_while_it_is_read_is_not_taken():
    board = Board.shared(2, 3)
    assert board.exchange(5, np.array([2, 0, 1])) is None
    assert board._replace(seat=1).exchange(9, np.arange(3)).tolist() == [2, 0, 1]
    board.rows[0, -1] = 0
    assert board._replace(seat=1).exchange(9, np.arange(3)) is None


def test_a_proof_ends_the_other_workers():
    shop, objective = next(kinds.problems(Kind.PLANT, 8, 0))
    result = nwfsp.solve(shop, objective=objective, time_limit=9999, workers=2)
    assert result.optimal and not psutil.Process().children()


def test_a_functions_error_arrives_and_its_own_parameter_called_workers_stays_its_own():
    def failing(instance, budget, rng):
        raise KeyError("mine")

    def dying(instance, budget, rng):
        return os.kill(os.getpid(), signal.SIGKILL) if instance.name == "ta001" else range(instance.num_jobs)

    def rotate(instance, budget, rng, workers=0):
        return np.roll(range(instance.num_jobs), -workers)

    with pytest.raises(KeyError, match="mine"):
        nwfsp.solve(nwfsp.load("ta001"), failing, workers=2)
    with pytest.raises(nwfsp.AlgorithmError, match=r"gave no answer: it was killed by SIGKILL.*memory"):
        nwfsp.solve(nwfsp.load("ta001"), dying, workers=2)
    assert nwfsp.solve(nwfsp.load("ta001"), rotate, workers=3).sequence[0] == 3


def test_the_command_takes_workers_but_not_for_a_front():
    answer = json.loads(
        cli("solve", "ta031", "--algorithm", "igbs", "--iterations", 4, "--workers", 2, "--json").stdout
    )
    assert answer["iterations"] == 8
    assert "one core" in cli("solve", "ta001", "--objective", "makespan,flowtime", "--workers", 2, status=2).stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_ctrl_c_keeps_the_best_plan_of_all_workers_and_none_outlives_the_command(here, number):
    cli("solve", "SSD50_ta051", "--algorithm", "igbs", "--time-limit", 0.01, "--workers", 2)  # compile
    options = ["--algorithm", "igbs", "--time-limit", 9999, "--workers", 2, "--schedule", "plan.csv"]
    with started("solve", "SSD50_ta051", *options) as process:
        workers = wait_for(lambda: len(found := psutil.Process(process.pid).children()) == 2 and found)
        wait_for(lambda: all(own.cpu_times().user > 0.1 for own in workers))
        process.send_signal(number)
        process.finish(130 if number == signal.SIGINT else -9)
        wait_for(lambda: not living(workers), 20)
    assert (here / "plan.csv").exists() == (number == signal.SIGINT)
