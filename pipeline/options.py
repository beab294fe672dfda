"""The options that the commands and `pipeline.run` share, each declared once."""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import wraps
from typing import Annotated, Any, TypeVar

import typer

from pipeline.console import say

T = TypeVar("T")
Out = Annotated[str, typer.Argument(metavar="OUT", help="A results folder, or s3://bucket/prefix.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Reference = Annotated[str, typer.Option(help="Measure the deviations from best, best-mean, best-known or optimum.")]
Setups = Annotated[
    str | None, typer.Option(metavar="FILE", help="Read the setup times for a table of jobs from this file.")
]
Machines = Annotated[
    str | None,
    typer.Option(metavar="A,B|C,...", help="Name the machines in the order of the route. B|C is either one."),
]
Rows = Annotated[str | None, typer.Option(metavar="jobs|machines", help="Say what each row of the table is.")]
Unit = Annotated[
    str | None, typer.Option(metavar="s|min|h|d", help="Give the unit of the results, and of numbers without one.")
]
Start = Annotated[
    str | None, typer.Option(metavar="DATETIME", help="Say when the plan begins, such as '2026-04-14 06:00'.")
]
Experiment = Annotated[
    str, typer.Argument(help="A TOML file, a preset such as quick or paper, or a folder of results.")
]
NewOut = Annotated[
    str | None, typer.Option(metavar="DIR_OR_URI", help="Store the results here. The default is results/EXPERIMENT.")
]
Studies = Annotated[str | None, typer.Option(metavar="A,B", help="Run only these studies.")]
Instances = Annotated[
    str | None, typer.Option(metavar="PATTERN,...", help="Use only the names or files that match these patterns.")
]
Algorithms = Annotated[str | None, typer.Option(metavar="A,B", help="Replace the studies' algorithms.")]
Seeds = Annotated[int | None, typer.Option(metavar="N", help="Run each algorithm N times on each instance.")]
BudgetScale = Annotated[float | None, typer.Option(metavar="X", help="Multiply the full CPU budgets by X.")]
Patience = Annotated[
    float | None, typer.Option(metavar="S", min=1, help="Try for S seconds when results cannot be written.")
]
Report = Annotated[bool, typer.Option(help="End with the tables and the report.")]
MemoryLimit = Annotated[
    str | None,
    typer.Option(metavar="SIZE", help="Limit the memory of each run, as in 2GB. The default is one core's share."),
]
OBJECTIVE_HELP = (
    "Minimise makespan, flowtime, tardiness, setup, or your own function as my_file.py:cost. "
    "Give two, other than setup, to get their trade-offs."
)
Objective = Annotated[str | None, typer.Option(metavar="NAME|A,B", help=OBJECTIVE_HELP)]
Then = Annotated[
    list[str] | None,
    typer.Option(
        metavar="OBJECTIVE", help="Choose between equal plans by this objective. You may repeat this, or give none."
    ),
]
Freeze = Annotated[
    str | None, typer.Option(metavar="TIME", help="In a re-plan, change nothing for this time, such as 8h.")
]
MaxMoves = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, help="In a re-plan, let at most N jobs change their line or their place."),
]
Hold = Annotated[
    list[str] | None,
    typer.Option(metavar="JOB", help="Let this started job wait, and then continue. You may repeat this."),
]
Restart = Annotated[
    list[str] | None, typer.Option(metavar="JOB", help="Plan this started job again from its first step.")
]
Drop = Annotated[list[str] | None, typer.Option(metavar="JOB", help="Leave this started job out of the plan.")]
Plan = Annotated[str | None, typer.Option(metavar="ID_OR_NAME", help="Use an earlier plan. `status` lists them.")]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read users' files. They are also arguments of `nwfsp.load` and keys of an experiment file."""

    machines: Machines = None
    rows: Rows = None
    unit: Unit = None
    start: Start = None
    zero: Annotated[
        str | None,
        typer.Option(
            metavar="skip|pass", help="Say whether a job with a time of 0 skips that machine, or passes through it."
        ),
    ] = None
    shifts: Annotated[
        list[str] | None,
        typer.Option(metavar="HOURS", help="Give working hours, such as 'Mon-Fri 06:00-22:00'. You may repeat this."),
    ] = None
    calendar: Annotated[
        str | None, typer.Option(metavar="FILE|none", help="Read the shifts and stops from this file.")
    ] = None
    products: Annotated[
        str | None, typer.Option(metavar="FILE", help="Read the times of each product from this file.")
    ] = None
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=HEADING", help="Give a column a role, as in due=Gate. You may repeat this."),
    ] = None
    hidden: Annotated[
        bool | None, typer.Option("--hidden/--no-hidden", help="Read hidden and filtered cells too, or not.")
    ] = None
    lines: Annotated[int | None, typer.Option(metavar="N", help="Plan N production lines.")] = None
    stage_machines: Annotated[
        str | None,
        typer.Option(metavar="N[,N...]", help="Read a text file as a hybrid flowshop with N machines at each stage."),
    ] = None
    flow: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Say how jobs may wait: no-wait (the default), permutation or blocking."),
    ] = None
    max_wait: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[MACHINE=]TIME", help="Allow this wait after one machine, or after all. You may repeat this."
        ),
    ] = None
    max_early: Annotated[
        str | None, typer.Option(metavar="TIME", help="Start no job more than this time before it is due, such as 12h.")
    ] = None
    overtake: Annotated[
        bool | None, typer.Option("--overtake", help="Let the machines of a line take the jobs in different orders.")
    ] = None
    pause: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MACHINE|all", help="Let work there stop for closed hours and continue. You may repeat this."
        ),
    ] = None
    unlisted_setups: Annotated[
        str | None,
        typer.Option(metavar="TIME|forbidden", help="Say what holds for each changeover that is not listed."),
    ] = None
    diagonal: Annotated[
        str | None, typer.Option(metavar="ignore|initial", help="Say what the diagonal of the jobs' setups holds.")
    ] = None
    after_shifts: Annotated[
        str | None, typer.Option(metavar="repeat", help="After the last dated shift, let their last week repeat.")
    ] = None

    @property
    def reading(self) -> dict[str, Any]:
        """As keyword arguments."""
        return {field.name: getattr(self, field.name) for field in fields(ReadOptions)}


@dataclass(frozen=True, kw_only=True)
class RunOptions(ReadOptions):
    """What to run, and what to do with the results. Python callers may give lists and paths in place of text."""

    out: NewOut = None
    studies: Studies = None
    instances: Instances = None
    setups: Setups = None
    algorithms: Algorithms = None
    seeds: Seeds = None
    budget_scale: BudgetScale = None
    objective: Objective = None
    memory_limit: MemoryLimit = None
    reference: Reference = "best"
    patience: Patience = None
    report: Report = True
    then: Then = None
    allow_blind: Annotated[
        bool, typer.Option("--allow-blind", help="Where jobs may wait, run algorithms that do not say they see that.")
    ] = False

    def workload(self, experiment: str, each: Callable[[str, Any], list[Any] | None] | None = None) -> Any:
        """The experiment under these options, checked. ``each`` makes a list of one that has several items."""
        from pipeline.experiment.file import load_experiment
        from pipeline.plan.build import make_plan
        from pipeline.report.references import check_reference
        from pipeline.store.repeat import is_results

        check_reference(self.reference)
        names = ("studies", "instances", "algorithms")
        studies, instances, algorithms = ((each or listed)(f"--{name}", getattr(self, name)) for name in names)
        if is_results(experiment):
            return self._again(experiment, studies, instances, algorithms)
        choices = (self.seeds, self.budget_scale, self.setups and os.fspath(self.setups), self.memory_limit)
        objective = _copied(self.objective)
        request = load_experiment(experiment).narrowed(studies, instances, algorithms, *choices, objective, self.then)
        request = replace(request, allow_blind=request.allow_blind or self.allow_blind)
        if request.search:
            from pipeline.tuning.prepare import prepare

            return prepare(request.read_with(**self.reading), say)
        return make_plan(request.read_with(**self.reading), say)

    def _again(self, folder: str, *only: list[Any] | None) -> Any:
        from nwfsp.support.errors import InputError, positive_number, whole_number
        from pipeline.store import Store, repeat

        for name in ("setups", "objective", "then", "memory_limit", *self.reading):
            if getattr(self, name) is not None:
                raise InputError(f"a folder's plan is repeated as it was, so --{name.replace('_', '-')} does not apply")
        if not self.out:
            raise InputError(f"say with --out where the plan of {folder} is to be repeated")
        store = Store.open(folder)
        plan = repeat.narrowed(store.plan, *only)
        seeds = plan.seeds if self.seeds is None else whole_number("--seeds", self.seeds, 1)
        scale = plan.budget_scale if self.budget_scale is None else positive_number("--budget-scale", self.budget_scale)
        return repeat.stored_workload(store, replace(plan, seeds=seeds, budget_scale=scale), say)


def _copied(objective: Any) -> Any:
    """Return an objective, or a list of two, in which a function of the caller's has become a copy of its code."""
    if isinstance(objective, list | tuple):
        return list(map(_copied, objective))
    if not callable(objective):
        return objective
    from nwfsp.plugins.notebook import plugin_of
    from nwfsp.plugins.objective import OwnObjective

    return OwnObjective.of(plugin_of(objective))


def taking(shared: Any, *by_position: str) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Give a function a parameter for each field of the dataclass ``shared``, in place of its own ``options``.

    Only those named in ``by_position`` may be given without their names. The help lists the options for reading last.
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        common = inspect.signature(shared).parameters
        own = {name: p for name, p in inspect.signature(function).parameters.items() if name != "options"}
        rest = own | dict(common)
        first = [rest.pop(name).replace(kind=inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in by_position]
        keywords = sorted(rest.values(), key=lambda p: p.name in ReadOptions.__annotations__)
        signature = inspect.Signature(first + [p.replace(kind=p.KEYWORD_ONLY) for p in keywords])

        @wraps(function)
        def spread(*arguments: Any, **keywords: Any) -> T:
            given = signature.bind(*arguments, **keywords).arguments
            options = shared(**{name: given.pop(name) for name in common if name in given})
            return function(**given, options=options)

        vars(spread)["__signature__"] = signature
        spread.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
        return spread

    return decorate


def listed(option: str, text: str | None) -> list[str] | None:
    """The items of a comma-separated option. A file with a comma in its name stays whole."""
    if text is None:
        return None
    items = [text] if os.path.isfile(text) else [item.strip() for item in text.split(",") if item.strip()]
    if not items:
        raise typer.BadParameter("it is empty", param_hint=option)
    return items
