"""A user's own problem, whose solution is any value that JSON can hold. Its objective names the module's version."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from nwfsp import AlgorithmError, InputError
from nwfsp.model.limits import MAX_FILE_BYTES
from nwfsp.plugins.exchange import InstanceFile, Printed
from nwfsp.plugins.objective import find_own
from nwfsp.plugins.problem import InvalidSolution, ProblemModule, problem_module
from nwfsp.running import isolation
from nwfsp.running.own_values import OwnBudget
from nwfsp.running.spec import Algorithm
from nwfsp.running.timed import Finished, Search, compile_budget, rehearse_once, run_timed
from pipeline.experiment import Source, StudyRequest
from pipeline.experiment.planned import MODULE, PlannedInstance
from pipeline.problems.checks import front_faults, own_value_faults
from pipeline.problems.columns import as_json, parsed
from pipeline.problems.interface import OWN_SET, Admission, Candidate, Columns, Entered, Known, Problem, Task, Words
from pipeline.problems.module_answers import answer_columns


class Loaded(NamedTuple):
    """What the ``module`` has read from a ``file``."""

    module: ProblemModule
    file: InstanceFile
    instance: Any


class Modules(Problem):
    """An instance is whatever the module's ``read`` returns."""

    words = Words("solution", "size")
    kinds = (MODULE,)

    def identify(self, found: Path, source: Source, objectives: Sequence[str] | None) -> Iterator[Entered]:
        assert objectives
        if found.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{found} is larger than the limit of {MAX_FILE_BYTES:,} bytes")
        module, file = module_of(objectives[0]), InstanceFile(found.name, found.read_bytes())
        instance = module.read(file)
        facts: dict[str, Any] = {"shape": tuple(module.size(instance, file.name).items()), "file": file.name}
        facts |= {"best_known": module.best_known(instance, file.name), "problem": MODULE}
        which = found.stem, source.set or OWN_SET
        yield PlannedInstance(*which, 0, 0, 0, _fingerprint(file.content), False, **facts), file.content

    def build(self, planned: PlannedInstance, copy: bytes | None, objective: str) -> Loaded:
        if copy is None or _fingerprint(copy) != planned.fingerprint:
            raise InputError(f"{planned.name} does not have the content that was planned")
        module, file = module_of(objective), InstanceFile(Path(planned.file).name, copy)
        return Loaded(module, file, module.read(file))

    def title(self, planned: PlannedInstance, objective: str) -> str:
        return f"problem {objective.partition(':')[0]}"

    def known(self, planned: PlannedInstance, objective: str) -> list[Known]:
        source = f"given by {objective.partition(':')[0]}.best_known"
        return [] if planned.best_known is None else [Known(planned.best_known, source)]

    def stands_for(self, name: str, objective: str, instances: Sequence[PlannedInstance]) -> str:
        if name and ":" not in name:
            example = f"{module_of(objective).name}.py:my_search"
            raise InputError(f"a problem of your own has no algorithm {name!r}; name a function, such as {example}")
        return name

    def admit(self, candidate: Candidate, study: StudyRequest, instances: Sequence[PlannedInstance]) -> Admission:
        candidate.refuse_placeholders("atsp", "flow", "lines", "objective")
        if study.rule.budget_ms is not None and not all(instance.shape for instance in instances):
            lack = f"{module_of(study.objective).name} has no function size(instance)"
            raise InputError(f"budget_ms is multiplied by the size, and {lack}; add one, or use time_limit")
        return Admission()

    def compile(self, instance: Loaded, objective: str, built_in: Sequence[Algorithm]) -> None:
        compile_budget()

    def prepare(self, instance: Loaded, task: Task) -> None:
        rehearse_once(task.algorithm, task.params, _search(instance, task), OwnBudget, task.watch)

    def run(self, instance: Loaded, task: Task) -> Columns:
        """The algorithm may have changed its instance or the module. So another fork evaluates its answer."""
        (module, file, _), name, (time_limit, iterations, seed) = instance, task.algorithm.name, task.limits

        def as_text(finished: Finished) -> Finished:
            answer = finished.answer
            return finished._replace(answer=answer if isinstance(answer, Printed) else as_json(answer, name))

        new_budget, stream = (
            partial(OwnBudget, time_limit, iterations, module.signs[0]),
            (_fingerprint(file.content), [seed]),
        )
        finished = run_timed(task.algorithm, _search(instance, task), new_budget, stream, task.watch, as_text)
        evaluation = Algorithm("evaluate", module.values, "", "", context=module.context, as_written=module.as_written)
        try:
            return isolation.call(evaluation, lambda _: answer_columns(module, instance.instance, finished, name))
        except isolation.ProcessDied as error:
            raise AlgorithmError(f"{module.name}.evaluate failed on the solution of {name}: {error}") from None

    def verifier(self, instance: Loaded, objective: str) -> Callable[[Columns], Iterator[str]]:
        def values(solution: Any) -> tuple[float, ...]:
            return _values(instance, json.dumps(solution))

        def faults(run: Columns) -> Iterator[str]:
            solution = parsed(run["solution"])
            if run["own_front"] is None:
                return own_value_faults(run, _single(values(solution)))
            solutions = solution if isinstance(solution, list) else None
            return front_faults(run["own_front"], solutions, "solution", values, instance.module.signs)

        return faults

    def evaluate(self, instance: Loaded, objective: str, text: str) -> float:
        return _single(_values(instance, json.dumps(parsed(text))))


def module_of(objective: str) -> ProblemModule:
    """Return the module whose version an objective names."""
    plugin = find_own(objective).plugin
    assert plugin
    return problem_module(plugin)


def _search(loaded: Loaded, task: Task) -> Search:
    return partial(
        task.algorithm.function, loaded.file if task.algorithm.is_program else loaded.instance, **task.params
    )


def _values(loaded: Loaded, text: str) -> tuple[float, ...]:
    try:
        return loaded.module.values(loaded.instance, text)
    except InvalidSolution as error:
        raise InputError(f"evaluate refuses the solution: {error}") from None


def _single(values: tuple[float, ...]) -> float:
    if values[1:]:
        raise InputError("evaluate gives two values, where one is expected")
    return values[0]


def _fingerprint(content: bytes) -> str:
    return hashlib.sha256(b"file:" + content).hexdigest()[:32]
