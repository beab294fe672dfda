"""General shops, whose solution is a list of operations."""

import gzip
import inspect
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from nwfsp import InputError, Shop, shop_solver
from nwfsp.algorithms.registry import BASELINES, FAST, check_refinements
from nwfsp.checking.plans import Checker
from nwfsp.formats.known_hours import require_known_hours
from nwfsp.model.hybrid import as_hybrid
from nwfsp.model.limits import MAX_SOLUTION_BYTES
from nwfsp.model.result import timetable_of
from nwfsp.output.shop_json import fingerprint_of, shop_as_json, shop_from_json
from nwfsp.problems.given_plans import completed, given_operations
from nwfsp.problems.objective import MAKESPAN, Objective
from nwfsp.problems.pair import Pair, find_objectives
from nwfsp.problems.shop_problem import ShopProblem
from nwfsp.running.spec import Algorithm
from pipeline.experiment import Source, StudyRequest
from pipeline.experiment.planned import SHOP, PlannedInstance
from pipeline.problems.checks import checked_ticks, value_faults
from pipeline.problems.columns import as_json, parsed, result_columns
from pipeline.problems.interface import OWN_SET, Admission, Candidate, Columns, Entered, Known, Problem, Task, Words
from pipeline.problems.known import library_values

_HYBRID, _GENERAL = "hybrid", "general"
_OPERATION_BYTES = 100  # about what one takes in a solution


class Shops(Problem):
    """An instance is a `nwfsp.Shop`."""

    words = Words("solution", "operations")
    kinds = (SHOP,)

    def identify(self, found: Shop, source: Source, objectives: Sequence[str] | None) -> Iterator[Entered]:
        require_known_hours(found, None)
        operations = sum(len(job.operations) for job in found.jobs)
        if operations * _OPERATION_BYTES > MAX_SOLUTION_BYTES:
            most = f"{MAX_SOLUTION_BYTES // _OPERATION_BYTES:,}, the limit for a solution that an experiment stores"
            raise InputError(f"{found.name} has {operations:,} operations, more than {most}")
        goals = [_single(objective, found.name) for objective in objectives or ()]
        for goal in goals:
            shop_solver.shop_problem(found, goal, {})  # this refuses a shop that does not suit it
        for dated in dict.fromkeys([goal.needs_dates for goal in goals] or [found.due is not None]):
            shop = found if dated else _without_due_dates(found)
            text, hybrid = shop_as_json(shop), as_hybrid(shop)
            flow = _HYBRID if hybrid else _GENERAL
            second = ("stages", len(hybrid.stages)) if hybrid else ("machines", len(shop.machines))
            which = shop.name, source.set or f"{OWN_SET}_{flow}", shop.num_jobs, len(shop.machines), shop.decimals
            facts: dict[str, Any] = {"shape": (("jobs", shop.num_jobs), second), "operations": operations}
            planned = PlannedInstance(*which, fingerprint_of(text), False, dated, flow=flow, problem=SHOP, **facts)
            yield replace(planned, file="shop.json.gz"), gzip.compress(text.encode(), 1, mtime=0)

    def build(self, planned: PlannedInstance, copy: bytes | None, objective: str) -> ShopProblem:
        try:
            text = gzip.decompress(copy or b"").decode()
        except (OSError, EOFError, zlib.error, UnicodeError) as error:
            raise InputError(f"the stored copy of {planned.name} is damaged: {error}") from None
        if fingerprint_of(text) != planned.fingerprint:
            raise InputError(f"{planned.name} does not have the content that was planned")
        return shop_solver.shop_problem(shop_from_json(text, planned.name), _single(objective, planned.name), {})

    def title(self, planned: PlannedInstance, objective: str) -> str:
        return "hybrid flowshop" if planned.flow == _HYBRID else "general shop"

    def known(self, planned: PlannedInstance, objective: str) -> list[Known]:
        return library_values(objective).get(planned.fingerprint, [])

    def stands_for(self, name: str, objective: str, instances: Sequence[PlannedInstance]) -> str:
        return "plant_anneal" if name.strip().lower() == FAST else name

    def admit(self, candidate: Candidate, study: StudyRequest, instances: Sequence[PlannedInstance]) -> Admission:
        example = next((planned for planned in instances if planned.flow != _HYBRID), instances[0])
        name, what = candidate.entry.name, f"the {self.title(example, study.objective)} {example.name}"
        objective = _single(study.objective, example.name)
        is_hybrid = example.flow == _HYBRID and objective.goals == (MAKESPAN,)
        method = shop_solver.method_for_shop(name, candidate.algorithm, objective, what, True, is_hybrid)
        check_refinements(method, candidate.entry.params, None, is_hybrid)
        candidate.refuse_placeholders("atsp", "flow")
        if method.built_in:
            method.resolve(dict.fromkeys(candidate.entry.params.keys() - _parameters(method)))  # this refuses those
        return Admission()

    def method(self, algorithm: Algorithm, planned: PlannedInstance, objective: str) -> tuple[Algorithm, str]:
        """If ``fast`` stands for the best heuristic of some flowshops in the same study, that gives way here."""
        if algorithm.built_in and algorithm.name not in ("exact", *BASELINES):
            algorithm = shop_solver.method_for_shop(FAST, algorithm, MAKESPAN, planned.name)
        return algorithm, algorithm.identity

    def prepare(self, instance: ShopProblem, task: Task) -> None:
        shop_solver.prepare(instance, task.algorithm, task.params, task.watch)

    def run(self, instance: ShopProblem, task: Task) -> Columns:
        result = shop_solver.run(instance, task.algorithm, task.params, task.limits, task.watch)
        require_known_hours(instance.instance, result.makespan)
        timetable = timetable_of(result)
        assert timetable
        # Operations that have equal times on a machine keep their order, which decides their setups.
        turns = zip(timetable.plan.turn.tolist(), result.operations, strict=True)
        rows = [row._asdict() for _, row in sorted(turns, key=lambda pair: (pair[1].start, pair[1].end, pair[0]))]
        return result_columns(result, instance.instance.decimals) | {"solution": as_json(rows, task.algorithm.name)}

    def verifier(self, instance: ShopProblem, objective: str) -> Callable[[Columns], Iterator[str]]:
        shop, checker = _shop_of(instance), Checker(instance.instance)

        def faults(run: Columns) -> Iterator[str]:
            verdict = checker.operations(given_operations(shop, parsed(run["solution"])))
            return value_faults(run, checked_ticks(checker, verdict, shop.decimals), objective)

        return faults

    def evaluate(self, instance: ShopProblem, objective: str, text: str) -> float:
        shop, checker = _shop_of(instance), Checker(instance.instance)
        verdict = checker.operations(completed(shop, given_operations(shop, parsed(text))))
        return float(checked_ticks(checker, verdict, 0)[objective.partition(">")[0]])


def _single(name: str, shop: str) -> Objective:
    objective = find_objectives(name)
    if isinstance(objective, Pair) or objective.is_own:
        what = "a front of two objectives" if isinstance(objective, Pair) else "an objective of your own"
        raise InputError(f"{shop} is a general shop, for which {what} is not supported; write a problem of your own")
    return objective


def _shop_of(problem: ShopProblem) -> Shop:
    assert isinstance(problem.instance, Shop)
    return problem.instance


def _without_due_dates(shop: Shop) -> Shop:
    if shop.due is None and all(job.weight == 1 for job in shop.jobs):
        return shop
    return replace(shop, jobs=[replace(job, due=None, weight=1) for job in shop.jobs])


def _parameters(method: Algorithm) -> set[str]:
    return set(inspect.signature(method.function).parameters)
