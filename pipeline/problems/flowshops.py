"""The flowshops, whose solution is a sequence of jobs for each line."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

from nwfsp import Front, InputError, Instance, front_solver, solver
from nwfsp.algorithms.registry import identity_on, method_for
from nwfsp.benchmarks import Benchmark, catalogue, lookup, matching
from nwfsp.formats.known_hours import require_known_hours
from nwfsp.model.kind import Kind
from nwfsp.model.lines import as_text, split
from nwfsp.model.waits import BLOCKING, NO_WAIT, PERMUTATION
from nwfsp.preparing import prepare, prepare_instance
from nwfsp.problems.objective import MAKESPAN, TARDINESS, find_objective
from nwfsp.problems.pair import Pair, find_objectives, most_demanding
from nwfsp.running.spec import Algorithm
from pipeline.experiment import Source, StudyRequest
from pipeline.experiment.planned import PlannedInstance
from pipeline.problems import flowshop_algorithms, flowshop_copies
from pipeline.problems.columns import NO_TRACE, effort_columns, own_front_columns, own_value_columns, result_columns
from pipeline.problems.flowshop_checks import FlowshopVerifier
from pipeline.problems.interface import OWN_SET, Admission, Candidate, Columns, Entered, Known, Problem, Task, Words
from pipeline.problems.known import library_values

NO_OVERTAKING = "in an experiment, a flowshop has one order of the jobs, and so overtaking is not supported"

_FLOWS = {NO_WAIT: "no-wait flowshop", PERMUTATION: "regular flowshop", BLOCKING: "blocking flowshop"}


class Flowshops(Problem):
    """An instance is a `nwfsp.Instance`."""

    words = Words("sequence", "n x m", "loading, building the distance matrix or compiling")
    kinds = tuple(kind.value for kind in Kind)
    solution_columns = ("sequence", "line_sizes")

    def identify(
        self, found: Benchmark | Instance, source: Source, objectives: Sequence[str] | None
    ) -> Iterator[Entered]:
        for planned, copy in _as_seen(found, objectives):
            if planned.has_waits:  # a set has one flow, so that no table holds it against the paper's figures
                benchmark = lookup(found.name) if isinstance(found, Benchmark) or _is_named(source) else None
                planned = replace(planned, set=f"{benchmark.set if benchmark else planned.set}_{planned.flow}")
            if source.set and not (planned.has_waits and source.set in _named_sets().values()):
                planned = replace(planned, set=source.set)
            yield planned, copy

    def build(self, planned: PlannedInstance, copy: bytes | None, objective: str) -> Instance:
        return flowshop_copies.build(planned, copy)

    def title(self, planned: PlannedInstance, objective: str) -> str:
        """A user's objective may time the jobs by any rule, so its flow is known only if one was chosen."""
        if planned.flow == NO_WAIT and all(":" in name for name in objective.split(",")):
            return ""
        flow = _FLOWS.get(planned.flow, "flowshop with limited waits")
        return f"distributed {flow}" if planned.lines > 1 else flow

    def known(self, planned: PlannedInstance, objective: str) -> list[Known]:
        return library_values(objective).get(planned.fingerprint, [])

    def kin(self, planned: PlannedInstance, copy: bytes | None) -> str:
        return flowshop_copies.kin_of(planned, copy)

    def stands_for(self, name: str, objective: str, instances: Sequence[PlannedInstance]) -> str:
        return flowshop_algorithms.stands_for(name, objective, instances)

    def admit(self, candidate: Candidate, study: StudyRequest, instances: Sequence[PlannedInstance]) -> Admission:
        return flowshop_algorithms.admit(candidate, find_objectives(study.objective), instances)

    def kind(self, planned: PlannedInstance, objective: str) -> str:
        return Kind.of(planned, objective.partition(">")[0]).value

    def method(self, algorithm: Algorithm, planned: PlannedInstance, objective: str) -> tuple[Algorithm, str]:
        if isinstance(goal := find_objectives(objective), Pair) or goal.is_own or not algorithm.built_in:
            return algorithm, algorithm.identity
        return method_for(algorithm, kind := Kind.of(planned, goal)), identity_on(algorithm, kind, goal)

    def compile(self, instance: Instance, objective: str, built_in: Sequence[Algorithm]) -> None:
        prepare_instance(instance, goal := find_objectives(objective))
        for algorithm in built_in:
            if algorithm.serves(goal) and not goal.is_own and (instance.lines == 1 or algorithm.handles_lines):
                prepare(instance, algorithm, algorithm.resolve({}), objective=goal)

    def prepare(self, instance: Instance, task: Task) -> None:
        prepare(instance, task.algorithm, task.params, task.watch, find_objectives(task.objective))

    def run(self, instance: Instance, task: Task) -> Columns:
        if isinstance(goal := find_objectives(task.objective), Pair):
            front = front_solver.run(instance, task.algorithm, task.params, task.limits, goal, task.watch)
            return _front_columns(front) | (own_front_columns(front.values, instance.decimals) if goal.is_own else {})
        result = solver.run(instance, task.algorithm, task.params, *task.limits, task.watch, goal)
        columns = result_columns(result, instance.decimals) | {"sequence": result.sequence}
        columns["line_sizes"] = list(map(len, result.lines)) if result.lines[1:] else None
        return columns | (own_value_columns(result.value, result.trace_value, instance.decimals) if goal.is_own else {})

    def least_memory(self, instance: Instance) -> int:
        """That is enough for a few working copies of the arrays."""
        return (64 + 48 * instance.num_machines * instance.has_setups) * instance.num_jobs**2

    def verifier(self, instance: Instance, objective: str) -> Callable[[Columns], Iterator[str]]:
        return FlowshopVerifier(instance, find_objectives(objective)).faults

    def solution_text(self, run: Columns) -> str:
        sequence = run["sequence"] or ()
        return as_text(split(sequence, run["line_sizes"] or [len(sequence)]))

    def evaluate(self, instance: Instance, objective: str, text: str) -> float:
        """The jobs may count from 0 or from 1."""
        parts = [[int(job[:9]) for job in re.findall(r"\d+", part)] for part in re.split(r"\||\]\s*,?\s*\[", text)]
        first = int(not any(0 in part for part in parts))
        lines = split([job - first for part in parts for job in part], map(len, parts))
        return find_objective(objective).evaluate(instance, lines if len(lines) > 1 else lines[0])


@cache
def _named_sets() -> dict[str, str]:
    """Return the set of each named instance, by its fingerprint."""
    return {benchmark.fingerprint: benchmark.set for benchmark in catalogue().values() if benchmark.checksum}


def _is_named(source: Source) -> bool:
    return not source.setups and bool(matching(source.pattern))


def _as_seen(found: Benchmark | Instance, objectives: Sequence[str] | None) -> Iterator[Entered]:
    """Yield a shop with and without its due dates, as need be."""
    if isinstance(found, Benchmark) and found.checksum and most_demanding(MAKESPAN, *(objectives or ())) != TARDINESS:
        size = found.jobs, found.machines
        yield PlannedInstance(found.name, found.set, *size, 0, found.fingerprint, True, flow=found.flow), None
        return
    whole = found.build() if isinstance(found, Benchmark) else found
    require_known_hours(whole, None)
    if whole.overtake:
        raise InputError(f"{NO_OVERTAKING}, which {whole.name} allows; use nwfsp solve")
    shops = [find_objectives(name).shop(whole) for name in objectives] if objectives else [whole.with_whole_dates()]
    for key, shop in {shop.dated_fingerprint: shop for shop in shops}.items():
        named, usual = isinstance(found, Benchmark), f"{OWN_SET}_F{shop.lines}" if shop.lines > 1 else OWN_SET
        group = found.set if isinstance(found, Benchmark) else _named_sets().get(key, usual)
        facts = (shop.num_jobs, shop.num_machines, shop.decimals, key, named, shop.due is not None, shop.has_release)
        planned = PlannedInstance(shop.name, group, *facts, shop.is_plant, shop.lines, shop.flow, shop.has_rules)
        yield planned, None if named else flowshop_copies.pack(shop)


def _front_columns(front: Front) -> Columns:
    """The columns of a single sequence hold the first point, so that none of them has gaps."""
    return (
        effort_columns(front)
        | NO_TRACE
        | {
            "makespan": front.ticks.makespan,
            "value": front.ticks.values[0][0],
            "sequence": front.sequences[0],
            "lower_bound": 0,
            "front_values": [list(point) for point in front.ticks.values],
            "front_sequences": front.sequences,
        }
    )
