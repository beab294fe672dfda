"""A problem in words. The same instance has other values in another flow, so every title and caption names it."""

from collections.abc import Iterable

from nwfsp.model.waits import BLOCKING, NO_WAIT, PERMUTATION
from pipeline.plan import Plan, PlannedInstance, Study

_FLOWS = {NO_WAIT: "no-wait flowshop", PERMUTATION: "regular flowshop", BLOCKING: "blocking flowshop"}
_OTHER_FLOW = "flowshop with limited waits"


def problem_of(study: Study, instances: Iterable[PlannedInstance]) -> str:
    """Return words such as "the makespan in the regular flowshop"."""
    if study.has_fronts:
        goals = f"the fronts of {study.objective.replace(',', ' and ')}"
    elif study.has_own_objective:
        goals = f"the custom objective {study.called}"
    else:
        goals = f"the {study.objective}" + (f" (then the {', then the '.join(study.then)})" if study.then else "")
    return f"{goals} in the {' and the '.join(_flows(study, instances)) or 'shop that it defines'}"


def problems_of(plan: Plan) -> str:
    """Return the problems of all its studies, each once."""
    return "; ".join(dict.fromkeys(problem_of(study, plan.instances_of(study)) for study in plan.studies))


def set_title(name: str, study: Study, instances: Iterable[PlannedInstance]) -> str:
    """Return words such as "SSD125, regular flowshop" for the set with this name."""
    members = [instance for instance in instances if instance.set == name]
    stem = name.removesuffix(f"_{members[0].flow}")
    return ", ".join(filter(None, [stem, " and ".join(_flows(study, members))]))


def capitalised(text: str) -> str:
    """Return the text as the start of a sentence. A name in it keeps its letter case."""
    return text[:1].upper() + text[1:]


def _flows(study: Study, instances: Iterable[PlannedInstance]) -> list[str]:
    """A user's objective may time the jobs by any rule, so its flow is known only if the experiment has chosen one."""
    found = dict.fromkeys((instance.flow, instance.lines > 1) for instance in instances)
    return [
        ("distributed " if has_lines else "") + _FLOWS.get(flow, _OTHER_FLOW)
        for flow, has_lines in found
        if flow != NO_WAIT or not study.has_own_objective
    ]
