"""The columns of times in a table with a row for each job, and the questions about their route."""

import re
from collections.abc import Sequence
from dataclasses import replace

from nwfsp.formats.cells import units, words
from nwfsp.formats.cells.machine_names import key, pick_machines
from nwfsp.formats.cells.times import with_basis
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.columns import CLEANUPS, SETUPS, Column, Judgement, by_heading, judge, own_routes
from nwfsp.formats.guesses.foreign import job_shop
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.layouts import Role
from nwfsp.formats.questions import by_option
from nwfsp.formats.roles import IGNORE
from nwfsp.formats.tables.centres import Centres
from nwfsp.formats.tables.lines import line_key

_MARK = re.compile(
    r"(?i:(?<![a-z0-9])(?:l|line|linie|ligne|linea|linha)[ _]?\d+|\b(?:line|linie|ligne) [a-z])(?![^\W_])"
)
_GENERIC = words.MACHINE | terms.STEP | terms.TIME | terms.RUN | words.FILLER - {"l"} | {"maq", "task"}


def guess_times(guess: Guess) -> None:
    """Give the roles time, setup and cleanup to the columns that have no other."""
    if not guess.is_stated and _guess_pairs(guess):
        return
    open_columns = [at for at in range(len(guess.columns)) if at not in guess.roles]
    columns, lines = _without_lines(guess, {at: guess.columns[at] for at in (*guess.having("time"), *open_columns)})
    if not guess.is_stated and own_routes(list(columns.values())):
        raise guess.table.fault(None, 0, job_shop("each job has its own order of machines"))
    beside = {"cleanup": dict[int, int](), "setup": dict[int, int]()}
    for role, find in (("cleanup", _cleanup_pairs), ("setup", _setup_pairs)):
        for line in {lines.get(at, "") for at in columns}:
            beside[role] |= find({at: column for at, column in columns.items() if lines.get(at, "") in ("", line)})
        columns = {at: column for at, column in columns.items() if at not in beside[role].values()}
    paired = {*beside["setup"], *beside["cleanup"]}
    columns = {at: replace(c, heading=_without_run(c.heading)) if at in paired else c for at, c in columns.items()}
    names = (
        _on_route(guess, columns) if guess.options.route and not guess.is_stated else _judged(guess, columns, paired)
    )
    for at, name in names.items():
        if at not in guess.roles or not guess.is_stated:
            guess.roles[at] = guess.roles.pop(at, Role.of("time")).but(
                names=["time"], machine=name, line=lines.get(at, "")
            )
    for role, pairs in beside.items():
        for run, at in ((run, at) for run, at in pairs.items() if at not in guess.roles):
            if run in names:
                guess.give(at, role, machine=guess.roles[run].machine or names[run], line=lines.get(at, ""))
            elif guess.options.route:
                guess.give(at, IGNORE)


def _guess_pairs(guess: Guess) -> bool:
    """Each job may have its own route, in columns such as Machine 1, Time 1, Machine 2 and Time 2."""
    header, free = guess.header, guess.free
    machines = [at for at in free if words.has(header[at], words.MACHINE) and not words.has(header[at], terms.TIME)]
    times = [at for at in free if words.has(header[at], terms.TIME) and not words.has(header[at], words.SETUP)]
    if len(machines) < 2 or times != [at + 1 for at in machines]:
        return False
    for step, at in enumerate(machines, 1):
        guess.give(at, "machine", step=str(step))
        guess.give(at + 1, "time", step=str(step))
    return True


def _without_lines(guess: Guess, columns: dict[int, Column]) -> tuple[dict[int, Column], dict[int, str]]:
    """Return the columns with ``oven`` in place of ``oven L1`` and ``oven L2``, and the line of each such one."""
    marked, by_machine = dict[int, tuple[str, str]](), dict[str, set[str]]()
    for at, column in columns.items():
        if (mark := _MARK.search(column.heading)) and at in guess.free:
            rest = " ".join(re.sub(r"\(\s*\)", "", column.heading.replace(mark[0], " ", 1)).split())
            rest = re.sub(r"\s*[-_:,/]\s*(?=[(\[]|$)", " ", rest).strip(" -_:,/")
            if rest[:1] not in "([":
                marked[at] = rest, mark[0]
                by_machine.setdefault(units.split_unit(rest)[0].casefold(), set()).add(line_key(mark[0]))
    if not guess.is_stated and all(len(lines) < 2 for lines in by_machine.values()):
        return columns, {}
    renamed = {at: replace(columns[at], heading=heading) for at, (heading, _) in marked.items()}
    return columns | renamed, {at: line for at, (_, line) in marked.items()}


def _on_route(guess: Guess, columns: dict[int, Column]) -> dict[int, str]:
    """Return the columns of the machines that the user has named. Other columns of numbers do not count."""
    table = guess.table
    if not table.is_headed:
        candidates = [at for at, column in columns.items() if column.holds_times]
        picked, names = pick_machines(guess.options.machines, len(candidates), table.grid.where)
        found = {candidates[place]: name for place, name in zip(picked, names, strict=True)}
    else:
        headings = {column.heading.casefold(): column.heading for column in columns.values()}
        picked, names = pick_machines(guess.options.machines, list(headings.values()), table.grid.where)
        pairs = [(list(headings)[place], name) for place, name in zip(picked, names, strict=True)]
        found = {at: name for heading, name in pairs for at, c in columns.items() if c.heading.casefold() == heading}
    for at in (at for at, column in columns.items() if at not in found and column.holds_times):
        guess.roles[at] = Role.of(IGNORE)
    return found


def _judged(guess: Guess, columns: dict[int, Column], paired: set[int]) -> dict[int, str]:
    """Return the columns that seem to be machines, with their names. Ask where that is not sure."""
    table, judgements = guess.table, judge(columns)
    judgements |= dict.fromkeys({*paired, *guess.having("time")}, Judgement(True))
    found: dict[int, str] = {}
    for at, (is_machine, doubt) in judgements.items():
        if table.is_headed and not table.header[at] and at not in guess.roles:
            is_machine, doubt = False, "it has no heading" if is_machine and at > (guess.first("job") or 0) else ""
        if is_machine:
            found[at] = units.split_unit(columns[at].heading)[0] or columns[at].heading or str(len(found) + 1)
        if doubt and columns[at].filled and not guess.is_in_doubt(at):
            ask_if_machine(guess, at, doubt)
    has_facts = any(column.holds_times and at not in found for at, column in columns.items())
    has_evidence = any(
        columns[at].like_a_machine or columns[at].has_unit or len(name) < 3 for at, name in found.items()
    )
    has_evidence |= bool(table.sheet.layout.unit or table.sheet.layout.rows or guess.having("time"))
    if has_facts and not has_evidence:
        for at in found:
            ask_if_machine(guess, at, "nothing shows that it holds times, unlike the other numbers beside it")
    return found


def ask_if_machine(guess: Guess, at: int, doubt: str) -> None:
    """Ask about a column that may have processing times."""
    meanings = [("it has the processing times of a machine", Role.of("time"))] if guess.columns[at].holds_times else []
    if doubt in (SETUPS, CLEANUPS):
        role = "setup" if doubt == SETUPS else "cleanup"
        meanings.append((f"it has a {role} on every machine", Role.of(role)))
        meanings.append(("it has one on one machine", Role.of(role, machine="NAME")))
    guess.ask(at, f"could change the plan: {doubt}. What is it?", *meanings)


def guess_units(guess: Guess) -> None:
    """Write into each role of a time the unit that its heading gives, so that a planner can see and change it."""
    for at in (at for at in guess.having("time", "setup", "cleanup") if not guess.roles[at].unit):
        heading, column, sheet = guess.header[at], guess.columns[at], guess.sheet
        basis = units.split_basis(heading)[1]
        if not basis and words.has(heading, frozenset({"stuckzeit"})):
            basis = units.Basis(False, None, 1, "piece", "a piece")
        has_own = guess.having("time_unit") or any(with_basis(cell)[1] for cell in column.filled[:1])
        if not (basis or has_own or "per" in sheet.layout.unit) and words.has(heading, terms.RATE):
            guess.ask(
                at, "seems to be a rate. What is its unit?", ("one such as this", guess.roles[at].but(unit="kg/h"))
            )
        if basis or (column.unit and not units.parse_unit(sheet.layout.unit or "s")[1]):
            guess.roles[at] = guess.roles[at].but(unit=units.unit_text(column.unit, basis))


def machines_of(guess: Guess) -> list[str]:
    """Return the names of the machines in a table of times."""
    if columns := guess.having("machine"):
        return list(dict.fromkeys(cell for at in columns for cell in guess.columns[at].filled))
    table = guess.with_roles()
    return list(dict.fromkeys(map(table.machine_of, guess.having("time"))))


def ask_about_route(guess: Guess, centres: Centres) -> None:
    """Ask whether machines with similar names are alternatives, and about an order that their numbers contradict."""
    options, machines, sheet = guess.options, machines_of(guess), guess.sheet
    has_steps = guess.having("step") or sheet.layout.steps or any(role.step for role in guess.roles.values())
    if options.route or has_steps or (guess.is_stated and not options.asks_route):
        return
    in_turn = by_option("a job visits them in turn", "machines", machines)
    lines = {line_key(guess.roles[at].line) for at in guess.having("time") if guess.roles[at].line}
    with_lines = {guess.roles[at].machine for at in guess.having("time") if guess.roles[at].line}
    is_spelt_out = any(words.has(guess.header[at], words.LINE) for at in guess.having("time"))
    if len(with_lines) == 1 and not (options.lines or is_spelt_out):  # such as dry L1 and dry L2, which may be levels
        headings = [units.split_unit(guess.header[at])[0] for at in guess.having("time")]
        text = f"are the columns {', '.join(map(repr, headings[:6]))} the times of different lines?"
        sheet.ask(
            text, by_option("no, they are one route", "machines", headings), by_option("yes", "lines", len(lines))
        )
    steps = _as_alternatives(machines, centres)
    if groups := [step for step in steps if step[1:] and _meet_in_a_job(guess, step)]:
        named = "; ".join(", ".join(map(repr, step[:6])) for step in groups)
        route = ["|".join(step) for step in steps]
        sheet.ask(
            f"are these alternatives: {named}?", by_option("a job needs only one of them", "machines", route), in_turn
        )
    elif not guess.having("machine") and all(
        terms.numbered(name, words.MACHINE | terms.STEP, "m") for name in machines
    ):
        ordered = sorted(machines, key=lambda name: words.tokens(name)[-1].zfill(9))
        if ordered != machines and len({words.tokens(name)[0] for name in machines}) == 1:
            answers = (
                by_option("in the order of their numbers", "machines", ordered),
                in_turn._replace(meaning="as in the table"),
            )
            sheet.ask(
                "the table does not follow the machines' numbers. In which order does a job visit them?", *answers
            )


def _meet_in_a_job(guess: Guess, names: list[str]) -> bool:
    job, machine = guess.first("job", "product"), guess.first("machine")
    if job is None or machine is None:
        return True
    pairs = {
        pair for pair in zip(guess.columns[job].cells, guess.columns[machine].cells, strict=True) if pair[1] in names
    }
    return len(pairs) > len(dict(pairs))


def _as_alternatives(machines: Sequence[str], centres: Centres) -> list[list[str]]:
    """Return the steps that the machines would be, if those of one kind were alternatives."""
    steps: list[list[str]] = []
    for name in machines:
        is_open = centres.group_of(name) == name
        step = next((step for step in steps if is_open and _are_of_a_kind(step[0], name)), None)
        if step is None:
            steps.append(step := [])
        step.append(name)
    return steps


def _are_of_a_kind(one: str, other: str) -> bool:
    """Oven 1 and Oven 2 are, and so are Deck oven and Rack oven. Cutting room and Welding room are not."""
    first, second = words.tokens(one), words.tokens(other)
    shared = {word for word in {*first} & {*second} if word not in _GENERIC and not word.isdecimal()}
    is_line = shared == {"l"} or not words.LINE.isdisjoint(shared)
    if not is_line and not any(len(word) > 2 for word in shared):
        return False
    rests = [" ".join(word for word in parts if word not in shared | _GENERIC) for parts in (first, second)]
    return not all(map(terms.like_a_machine, rests)) and not words.has(" ".join(rests), words.set_of("pre post final"))


def _setup_pairs(columns: dict[int, Column]) -> dict[int, int]:
    """For a machine's column of run times, that of its setups: by the same name, or else as neighbours in turn."""
    setups = [
        at for at, c in columns.items() if words.has(c.heading, words.SETUP) and (c.holds_times or not any(c.cells))
    ]
    runs = [at for at, c in columns.items() if at not in setups and c.holds_times and by_heading(c) is None]
    by_name = {key(_without_run(columns[at].heading)): at for at in runs}
    pairs = {run: at for at in setups if (run := by_name.get(key(_without_run(columns[at].heading)))) is not None}
    for side in (1, -1):
        if not pairs and len(setups) > 1 and all(at + side in runs for at in setups):
            return {at + side: at for at in setups}
    return pairs


def _cleanup_pairs(columns: dict[int, Column]) -> dict[int, int]:
    """For a machine's column of times, the one that is headed as in ``blend cleanup``."""
    timed = {at: c for at, c in columns.items() if c.holds_times or set(c.cells) <= words.SKIP}
    runs = {key(_without_run(c.heading)): at for at, c in timed.items() if not words.has(c.heading, words.SETUP)}
    pairs = {}
    for at, column in ((at, c) for at, c in timed.items() if words.has(c.heading, terms.CLEANUP)):
        machine = _without_run(column.heading, terms.CLEANUP | {"after"})
        if (run := runs.get(key(machine), at)) != at and not words.has(columns[run].heading, terms.CLEANUP):
            pairs[run] = at
    return pairs


def _without_run(heading: str, also: frozenset[str] = frozenset()) -> str:
    """``mix run (min)`` and ``Set-up time mix`` as ``mix (min)`` and ``mix``."""
    beside = words.SETUP | terms.RUN | terms.TIME | also
    name = units.split_unit(heading)[0]
    parts = re.split(r"[\s_:]+", words.COMPOUND.sub(r"\1\2", name))
    kept = " ".join(part for part in parts if not words.says(part, beside) and part != "-")
    return heading.replace(name, kept, 1) if kept else heading
