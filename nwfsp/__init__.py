"""Flowshops with sequence-dependent setup times, no-wait or with waits, and their solvers."""

from nwfsp.formats.describing import describe
from nwfsp.formats.questions import OpenQuestions
from nwfsp.front_solver import pareto
from nwfsp.loading import load, load_all
from nwfsp.model.instance import Instance
from nwfsp.model.plan import ScheduledOperation
from nwfsp.model.result import Front, Result
from nwfsp.model.schedule import Schedule
from nwfsp.model.shop import Job, Machine, Operation, Resource, Shop
from nwfsp.problems.objective import Objective, evaluate
from nwfsp.problems.pair import Pair
from nwfsp.problems.timing import makespan, simulate
from nwfsp.running.budget import Budget
from nwfsp.solver import solve
from nwfsp.support.errors import AlgorithmError, Infeasible, InputError, InputWarning
from nwfsp.version import __version__
from nwfsp.writing import check, draw_gantt, write_timetable

__all__ = [
    "AlgorithmError",
    "Budget",
    "Front",
    "Infeasible",
    "InputError",
    "InputWarning",
    "Instance",
    "Job",
    "Machine",
    "Objective",
    "OpenQuestions",
    "Operation",
    "Pair",
    "Resource",
    "Result",
    "Schedule",
    "ScheduledOperation",
    "Shop",
    "__version__",
    "check",
    "describe",
    "draw_gantt",
    "evaluate",
    "load",
    "load_all",
    "makespan",
    "pareto",
    "simulate",
    "solve",
    "write_timetable",
]
