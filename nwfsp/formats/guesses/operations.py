"""Does each row stand for an operation? If so, find its job, its machine, its step and its time."""

from nwfsp.formats.cells import words
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.cells.units import split_basis, unit_of
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.layouts import Role

_LABELS = terms.IDENTIFIER | terms.NAME
_PLACES = words.set_of("cell workcell department dept area section wc")
_PREDECESSOR = terms.FROM - {"de", "da"} | words.set_of("after predecessors depends requires precedence")


def guess_operations(guess: Guess) -> bool:
    """Give the roles, and return whether it is such a table."""
    if guess.is_stated:
        is_of_operations = any(not guess.roles[at].step for at in guess.having("machine"))
        if is_of_operations:
            _guess_others(guess, guess.first("job", "product") or 0)
        return is_of_operations
    return _by_headings(guess) or _by_shape(guess)


def _by_headings(guess: Guess) -> bool:
    jobs = guess.having("job", "product") or guess.headed(terms.JOB - {"task", "tasks", "of"}, _LABELS)
    jobs = jobs or guess.headed(terms.PRODUCT, _LABELS) or guess.headed(terms.JOB | _LABELS, _LABELS)
    if not jobs:
        return False
    job, is_numeric = jobs[0], [all(map(looks_like_time, set(column.cells))) for column in guess.columns]
    steps = [at for at in guess.headed(terms.STEP | {"task", "stage", "order", "position"}, _LABELS) if at != job]
    timed = [at for at in guess.free if guess.columns[at].unit and _is_run_time(guess.header[at])]
    times = guess.having("time") or guess.headed(terms.TIME, terms.STEP | words.MACHINE | terms.RUN)
    times = times or guess.headed(terms.RUN | terms.RATE, _LABELS) or timed
    machines = guess.having("machine") or sorted(guess.headed(words.MACHINE, _LABELS), key=lambda at: at in steps)
    step = guess.first("step") or next((at for at in steps if is_numeric[at] and at not in machines[:1]), None)
    repeats = not guess.columns[job].distinct and len(guess.table.rows) > 1
    texts = [
        at for at in guess.free if repeats and at != job and not is_numeric[at] and _differs_in_jobs(guess, job, at)
    ]
    machines = machines or [at for at in texts if words.says(guess.header[at], _PLACES, _LABELS)]
    machines = machines or [at for at in steps if not is_numeric[at]]
    unsure = [] if machines else texts[:1] if step is not None else []
    if not (machines := machines or unsure or steps):
        return False
    if not times and repeats and step is not None:
        numbers = [at for at in guess.free if is_numeric[at] and at not in (job, step, machines[0])]
        times = [at for at in numbers if not any(map(terms.is_fact, words.tokens(guess.header[at])))][:1]
        unsure = unsure + times
    if len(times) != 1 or len({job, machines[0], times[0]}) < 3:
        return False
    _give(guess, job, machines[0], times[0], None if step == machines[0] else step)
    for at in unsure:
        noun = "machine" if at == machines[0] else "time"
        guess.ask(at, f"seems to be the {noun} of each operation. Is it?", ("yes", Role.of(noun)))
    return True


def _is_run_time(heading: str) -> bool:
    return not words.has(heading, words.SETUP | terms.FACT | terms.CLEANUP | terms.RESULT)


def _differs_in_jobs(guess: Guess, job: int, at: int) -> bool:
    pairs = set(zip(guess.columns[job].cells, guess.columns[at].cells, strict=True))
    return all(guess.columns[at].cells) and len(pairs) > len(dict(pairs))


def _repeats_in_a_job(guess: Guess, job: int, at: int) -> bool:
    pairs = [pair for pair in zip(guess.columns[job].cells, guess.columns[at].cells, strict=True) if pair[1]]
    return len(set(pairs)) < len(pairs)


def _by_shape(guess: Guess) -> bool:
    """Three columns are such a table if each pair of the first two comes once."""
    rows = guess.table.rows
    if len(guess.header) != 3 or terms.like_a_machine(guess.header[2]) or guess.roles:
        return False
    first, second = (len(set(column.cells)) for column in guess.columns[:2])
    pairs = len({tuple(row[:2]) for row in rows})
    if min(first, second) < 2 or not pairs == len(rows) == first * second:
        return False
    if pairs <= 4 and guess.columns[1].holds_times:
        return False
    machine = int(not terms.like_a_machine(rows[0][0]) or terms.like_a_machine(rows[0][1]))
    _give(guess, 1 - machine, machine, 2, None)
    text = f"seems to be the machine of an operation, whose job is in column {2 - machine}. Is it?"
    guess.ask(machine, text, ("yes", Role.of("machine")))
    return True


def _give(guess: Guess, job: int, machine: int, time: int, step: int | None) -> None:
    for at, role in ((job, "job"), (machine, "machine"), (time, "time"), (step, "step")):
        if at not in guess.roles:
            guess.give(at, role)
    _guess_others(guess, job)


def _guess_others(guess: Guess, job: int) -> None:
    has_steps = bool(guess.having("step"))
    for at in guess.free:
        heading, column = guess.header[at], guess.columns[at]
        if words.says(heading, words.SETUP, terms.TIME):
            guess.give(at, "setup")
        elif words.says(heading, terms.CLEANUP, terms.TIME | {"after"}) and (column.holds_times or not column.filled):
            guess.give(at, "cleanup")
        elif words.has(heading, terms.ALTERNATIVE) and words.has(heading, words.MACHINE) and not column.is_flag:
            meaning = "the operation may run there too, in the same time", Role.of("machine")
            guess.ask(at, "seems to give a choice of machines. Does it?", meaning)
            guess.give(at, "other")
        elif not has_steps and words.says(heading, terms.STEP, terms.NAME) and _repeats_in_a_job(guess, job, at):
            meaning = "rows with the same name are a choice of machines for one step", Role.of("step")
            guess.ask(at, "has the same name in several rows of a job. Are those alternatives?", meaning)
        elif column.filled and all(unit_of(cell) or split_basis(cell)[1] for cell in column.filled):
            guess.give(at, "time_unit")
        elif words.says(heading, _PREDECESSOR, terms.STEP | _LABELS) and column.filled and not column.unit:
            text = "seems to say which operations come before others. Assemblies are not supported: the steps of a job"
            guess.ask(
                at, f"{text} follow each other, and rows with the same step are a choice of machines. Is that so here?"
            )
            guess.give(at, "other")
