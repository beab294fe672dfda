"""The protocol of an experiment in words, as a draft for a paper, and the command that repeats it."""

import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np

from pipeline.plan import Plan, PlannedInstance, Study, Variant
from pipeline.problems import problem_of
from pipeline.report.analysis import Analysis
from pipeline.report.measures import EPSILON
from pipeline.report.naming import problem_in_words
from pipeline.report.references import describe_reference
from pipeline.report.tables import blind_note, counted, describe_rule
from pipeline.store.deadline import TOLERANCE
from pipeline.store.searches import SearchRecord, searches
from pipeline.store.status import Status


def command(analysis: Analysis, reference: str = "best") -> str:
    """Return the command that repeats the plan and its tables. It names the folder without this machine's path."""
    name = analysis.store.folder.label if analysis.store.folder.path is None else analysis.store.folder.path.name
    option = f" --reference {reference}" * (reference != "best")
    return f"nwfsp run {shlex.quote(name)} --out {shlex.quote(name + '-again')}{option}"


def protocol(analysis: Analysis, state: Status, reference: str) -> str:
    """Return a draft of the paragraph, from what the runs recorded."""
    plan, latest = analysis.plan, analysis.store.provenance[-1]
    planned = np.concatenate([scores.rows[scores.rows >= 0] for scores in analysis.studies])
    runs = analysis.runs.select(["version", "core"]).take(planned)
    pinned = (
        "pinned to one physical core" if not runs["core"].null_count else "on one thread, not always pinned to a core"
    )
    software = ", ".join(
        f"{name} {latest[name.lower()]}" for name in ("Python", "NumPy", "numba") if name.lower() in latest
    )
    versions = " and ".join(runs["version"].unique().to_pylist())
    sentences = [
        f"The experiments ran on {counted(state.hosts, 'machine')} ({'; '.join(map(str, state.cpu_models))}) under "
        f"{latest.get('system', 'an unknown system')}, with nwfsp {versions} ({software}).",
        f"Each run was {pinned}.",
        *clock(plan),
        *_instances(plan),
    ]
    algorithms = {v.algorithm for study in plan.studies for v in study.variants}
    sentences += [_search(own) for own in searches(analysis.store) if own.outcome and own.algorithm in algorithms]
    sentences += [own for study in plan.one_of_each_name for own in _study(plan, study)]
    seeds = f"{plan.seeds:,} times, with the seeds 0 to {plan.seeds - 1}" if plan.seeds > 1 else "once, with the seed 0"
    sentences.append(
        f"Each algorithm ran on each instance {seeds}: {state.done:,} of {state.planned:,} runs were completed, "
        f"in {state.cpu_hours:.3g} CPU-hours."
    )
    if late := sum(int(scores.late.sum()) for scores in analysis.studies if scores.measure != EPSILON):
        sentences.append(f"{counted(late, 'run')} had no solution in time, and entered no figure or test.")
    if analysis.with_values:
        studies = [scores.study for scores in analysis.with_values]
        sentences.append(f"Deviations are measured from {describe_reference(reference, studies, 'value')}.")
    return " ".join(sentences)


def clock(plan: Plan) -> Iterator[str]:
    """Yield what the CPU time of a run covers, and what counts of a run that takes too long."""
    variants = [variant for study in plan.studies for variant in study.variants]
    programs = ", ".join(dict.fromkeys(variant.algorithm for variant in variants if variant.is_program))
    if programs:
        yield (
            f"The CPU time of an external program ({programs}) covers its whole process: starting it, reading the "
            "instance from a file, any compiling and preparation, and the search."
        )
    if not all(variant.is_program for variant in variants):
        whose = (
            "The other algorithms get the instance in memory, and are compiled beforehand. Their" if programs else "Its"
        )
        uncounted = problem_of(plan.instances[0]).words.uncounted
        yield f"{whose} CPU time covers construction and search, but not {uncounted}."
    if any(study.rule.timed for study in plan.studies):
        yield f"A run counts with the best solution that it had within its budget plus {TOLERANCE}."


def _instances(plan: Plan) -> Iterator[str]:
    sets, lines = (
        ", ".join(dict.fromkeys(str(getattr(own, key)) for own in plan.instances)) for key in ("set", "lines")
    )
    yield f"The sets of instances are {sets}" + f", on {lines} lines" * (lines != "1") + "."
    yield from plan.options


def _study(plan: Plan, study: Study) -> Iterator[str]:
    by_name: dict[str, list[Variant]] = {}
    for variant in study.variants:
        by_name.setdefault(variant.algorithm, []).append(variant)
    shops = plan.instances_of(study)
    memory = f", and at most {study.rule.memory_limit / 1e6:,.0f} MB a run" if study.rule.memory_limit else ""
    yield (
        f"For {problem_in_words(study, shops)}, {', '.join(by_name)} ran on "
        f"{counted(len(shops), 'instance')}{_sizes(shops)}, with {describe_rule(plan, study, every=True)}{memory}."
    )
    for name, variants in by_name.items():
        if len(variants) > 1 and not any(own.grid for own in variants):
            yield from (f"{own.label} had {_values([own])}." for own in variants if _values([own]))
        elif text := _values(variants):
            yield f"{name} had {text}" + f", in {len(variants):,} settings" * (len(variants) > 1) + "."
    yield from blind_note(study)
    if study.published_names:
        yield f"The results of {', '.join(study.published_names)} are published ones, and were not run here."


def _sizes(instances: list[PlannedInstance]) -> str:
    """Return words such as " of 20 to 500 jobs", from the first dimension."""
    firsts = [pair for instance in instances for pair in list(instance.dimensions.items())[:1]]
    if not firsts:
        return ""
    name, span = firsts[0][0], " to ".join(dict.fromkeys(f"{pick(firsts)[1]:,}" for pick in (min, max)))
    return f" of size {span}" if name.startswith("size") else f" of {span} {name}"


def _values(variants: list[Variant]) -> str:
    found: dict[str, dict[str, None]] = {}
    for own in variants:
        for name in own.params.keys() - {*own.inactive, "objective"}:
            found.setdefault(name, {})[str(own.params[name])] = None
    return ", ".join(f"{name} = {' or '.join(found[name])}" for name in sorted(found))


def _search(record: SearchRecord) -> str:
    outcome: dict[str, Any] = record.outcome
    winner = ", ".join(f"{name} = {value}" for name, value in outcome["params"].items())
    space = f" over {outcome['space']}, with {outcome['rule']}," if "space" in outcome else ""
    return (
        f"The parameters of {record.algorithm} were searched{space} by Optuna's TPE sampler and Wilcoxon pruner. The "
        f"search tried {counted(outcome['settings'], 'setting')} in {counted(outcome['runs'], 'run')} on "
        f"{counted(len(record.ran_on), 'instance')}, and chose {winner}."
    )
