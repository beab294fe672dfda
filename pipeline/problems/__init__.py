"""The problems that the pipeline runs. All other code of the pipeline knows them only as a `Problem`."""

from pipeline.experiment.planned import FLOWSHOP, MODULE, SHOP, PlannedInstance
from pipeline.problems.flowshops import Flowshops
from pipeline.problems.interface import Problem
from pipeline.problems.modules import Modules
from pipeline.problems.shops import Shops

PROBLEMS: dict[str, Problem] = {FLOWSHOP: Flowshops(), SHOP: Shops(), MODULE: Modules()}


def problem_of(instance: PlannedInstance) -> Problem:
    """Return the problem that an instance belongs to."""
    return PROBLEMS[instance.problem]
