"""What the pipeline needs of a problem. An objective is always given by its stored name."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from nwfsp import InputError
from nwfsp.running.spec import Algorithm
from nwfsp.running.timed import Limits, Watch
from pipeline.experiment import Entry, Source, StudyRequest
from pipeline.experiment.planned import PlannedInstance

OWN_SET = "files"

Columns = dict[str, Any]  # of a stored run
Entered = tuple[PlannedInstance, bytes | None]  # an instance with its copy, unless its name will do


class Known(NamedTuple):
    """A value in ticks from outside a results folder, where it comes from, and any proven lower bound."""

    value: float
    source: str
    bound: float | None = None


class Task(NamedTuple):
    """One run, as a problem makes it. ``watch`` is entered around the algorithm, in the process that calls it."""

    algorithm: Algorithm
    params: Mapping[str, Any]
    objective: str
    limits: Limits
    watch: Watch


class Candidate(NamedTuple):
    """An algorithm that a study asks for, with the names that messages give it."""

    entry: Entry
    algorithm: Algorithm
    name: str
    label: str

    def refuse_placeholders(self, *names: str) -> None:
        """Refuse a program that has one of these in its command, unless it is a parameter."""
        for name in names:
            if f"{{{name}}}" in " ".join(self.entry.command) and name not in self.entry.params:
                raise InputError(f"the command of {self.label} has {{{name}}}, which this problem does not support")


class Admission(NamedTuple):
    """For an algorithm that misses a part of the problem: a ``remark``, and why it needs ``allow_blind`` if it does."""

    remark: str = ""
    blind: str = ""


class Words(NamedTuple):
    """What a report calls a solution, what ``budget_ms`` is multiplied by, and what no run's clock covers."""

    solution: str
    work: str
    uncounted: str = "loading the instance or compiling"


class Problem(ABC):
    """A kind of instance, with its solutions and objectives.

    ``kinds`` has all results of `kind`, and ``solution_columns`` are those that store a solution.
    """

    words: Words
    kinds: tuple[str, ...]
    solution_columns: tuple[str, ...] = ("solution",)

    # Instances

    @abstractmethod
    def identify(self, found: Any, source: Source, objectives: Sequence[str] | None) -> Iterator[Entered]:
        """Yield what was read from a source as each of the objectives sees it, with its hash, its set and its size."""

    @abstractmethod
    def build(self, planned: PlannedInstance, copy: bytes | None, objective: str) -> Any:
        """Return the instance, and check that it is the one that was planned."""

    @abstractmethod
    def title(self, planned: PlannedInstance, objective: str) -> str:
        """Return words such as "regular flowshop", or none if they are not known."""

    def known(self, planned: PlannedInstance, objective: str) -> list[Known]:
        """Return the values that are known for an instance. Of equal ones, the first keeps the credit."""
        return []

    def kin(self, planned: PlannedInstance, copy: bytes | None) -> str:
        """Return a key that is equal for instances that are not independent of each other."""
        return planned.fingerprint

    # Algorithms

    def stands_for(self, name: str, objective: str, instances: Sequence[PlannedInstance]) -> str:
        """Return the algorithm that a name such as ``fast`` stands for."""
        return name

    @abstractmethod
    def admit(self, candidate: Candidate, study: StudyRequest, instances: Sequence[PlannedInstance]) -> Admission:
        """Refuse an algorithm that cannot serve the study. There may be no instances yet."""

    def kind(self, planned: PlannedInstance, objective: str) -> str:
        """Return a key that is equal for instances on which `method` gives the same."""
        return planned.problem

    def method(self, algorithm: Algorithm, planned: PlannedInstance, objective: str) -> tuple[Algorithm, str]:
        """Return what runs when an algorithm is asked for, and the identity that its run ids have."""
        return algorithm, algorithm.identity

    # Runs

    def compile(self, instance: Any, objective: str, built_in: Sequence[Algorithm]) -> None:  # noqa: B027
        """Prepare what all runs on an instance share, and any of these algorithms that are likely to run on it."""

    @abstractmethod
    def prepare(self, instance: Any, task: Task) -> None:
        """Do all that the clock of this run must not see."""

    @abstractmethod
    def run(self, instance: Any, task: Task) -> Columns:
        """Make a prepared run, and check its answer. An invalid one raises `nwfsp.AlgorithmError`."""

    def least_memory(self, instance: Any) -> int:
        """Return the bytes that a run may take by default, even if a core's share is less."""
        return 0

    # Stored runs

    @abstractmethod
    def verifier(self, instance: Any, objective: str) -> Callable[[Columns], Iterator[str]]:
        """Return a function that yields what is wrong with a stored run, or raises `nwfsp.InputError`."""

    def solution_text(self, run: Columns) -> str:
        """Return the solution in the `solution_columns` of a run."""
        return str(run["solution"])

    @abstractmethod
    def evaluate(self, instance: Any, objective: str, text: str) -> float:
        """Return the value of such a text in the user's unit. An invalid solution raises `nwfsp.InputError`."""
