"""A problem in words. The same instance has other values in another flow, so every title and caption names it."""

from collections.abc import Iterable

from pipeline.plan import Plan, PlannedInstance, Study
from pipeline.plan.runs import TWO_VALUES
from pipeline.problems import problem_of


def problem_in_words(study: Study, instances: Iterable[PlannedInstance]) -> str:
    """Return words such as "the makespan in the regular flowshop"."""
    if study.names == TWO_VALUES:
        goals = "the fronts"
    elif study.has_fronts:
        goals = f"the fronts of {study.called}"
    elif study.has_own_objective and not study.names:
        goals = f"the custom objective {study.called}"
    else:
        goals = f"the {study.called}" + (f" (then the {', then the '.join(study.then)})" if study.then else "")
    return f"{goals} in the {' and the '.join(_titles(study, instances)) or 'shop that it defines'}"


def problems_of(plan: Plan) -> str:
    """Return the problems of all its studies, each once."""
    return "; ".join(dict.fromkeys(problem_in_words(study, plan.instances_of(study)) for study in plan.studies))


def set_title(name: str, study: Study, instances: Iterable[PlannedInstance]) -> str:
    """Return words such as "SSD125, regular flowshop" for the set with this name."""
    members = [instance for instance in instances if instance.set == name]
    stem = name.removesuffix(f"_{members[0].flow}")
    return ", ".join(filter(None, [stem, " and ".join(_titles(study, members))]))


def capitalised(text: str) -> str:
    """Return the text as the start of a sentence. A name in it keeps its letter case."""
    return text[:1].upper() + text[1:]


def _titles(study: Study, instances: Iterable[PlannedInstance]) -> list[str]:
    titles = (problem_of(instance).title(instance, study.objective) for instance in instances)
    return list(dict.fromkeys(filter(None, titles)))
