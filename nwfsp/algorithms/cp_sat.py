"""Run CP-SAT under a budget."""

import threading

from ortools.sat.python import cp_model

from nwfsp.running.budget import Budget

_POLL_S = 0.002


def new_solver() -> cp_model.CpSolver:
    """Return a solver that uses one thread, and leaves Ctrl-C to us."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.absolute_gap_limit = 0  # a gap would be judged in floats
    solver.parameters.catch_sigint_signal = False
    return solver


def run(solver: cp_model.CpSolver, model: cp_model.CpModel, budget: Budget, reserve: float) -> cp_model.CpSolverStatus:
    """Solve on another thread, while this one watches the CPU clock and hears Ctrl-C. Leave so many seconds unused."""
    statuses, finished = [], threading.Event()

    def work() -> None:
        try:
            statuses.append(solver.solve(model))
        finally:
            finished.set()

    threading.Thread(target=work, daemon=True).start()
    try:
        while not finished.wait(_POLL_S) and budget.remaining_s > reserve and not budget.out_of_time():
            pass
    finally:
        while not finished.is_set():  # a stop that comes before the search has begun is lost
            solver.stop_search()
            finished.wait(_POLL_S)
    return statuses[0]
