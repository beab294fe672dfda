"""The common kinds of exports are read without help, and nothing in them is dropped in silence."""

import datetime as dt
import fnmatch
import itertools
import json
import random
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import nwfsp
from tests.support.driver import cli
from tests.support.sheets import asked, in_unit, load, read, write

pytestmark = pytest.mark.usefixtures("here")
JOBS = "order,product,saw (min),oil (min)|W1,ash,12,30|W2,elm,25,8|W3,fir,17,21|W4,elm,9,14"
TIMES = [[12, 30], [25, 8], [17, 21], [9, 14]]
ORDERS, MASTER = "order,product,qty|W1,ash,4|W2,elm,6", "product,saw (min/pc),oil (min/pc)|ash,3,1|elm,2,5|yew,9,9"
START = "2027-02-01 05:00"  # a Monday
WEEK = "Mon,Tue,Wed,Thu,Fri,Sat,Sun"


def with_columns(table, *columns):
    rows = [row.split(",") for row in table.split("|")]
    return "|".join(",".join([*row, *(str(own[at]) for own in columns)]) for at, row in enumerate(rows))


def open_hours(shop, machine=0, until=72):
    """In hours from midnight before the start."""
    edges = [5, *(np.array(in_unit(shop, shop.closed[machine])).ravel() / 60 + 5)]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=False) if a < b and a < until]


@pytest.mark.parametrize(
    ("calendar", "hours"),
    [
        ("Date,Shift,From,To|2027-02-01,Early,07:00,11:00|2027-02-03,Night,22:00,04:00", [(7, 11), (70, 76)]),
        (
            "Schicht,Beginn,Ende|F,2027-02-02 06:00,2027-02-02 09:00|S,2027-02-02 13:00,2027-02-02 15:00",
            [(30, 33), (37, 39)],
        ),
        (f"{WEEK},start,end|1,0,1,0,0,0,0,06:00,09:00|,x,,,,,,10:00,12:00", [(6, 9), (34, 36), (54, 57)]),
        ("Mo,Di,Mi,Do,Fr|06:00-10:00,-,08:00-09:30,-,-", [(6, 10), (56, 57.5)]),
        (f"start date,end date,{WEEK},from,to|2027-02-02,9999-12-31,{'yes,' * 7}06:00,09:00", [(30, 33), (54, 57)]),
        (
            "days,from,to,valid from,valid until|Mon-Fri,6:00,9:00,2026-06-01,2027-02-01|"
            "Mon-Fri,8:00,12:00,2027-02-02,",
            [(6, 9), (32, 36), (56, 60)],
        ),
        (
            "day,start,end,lunch from,lunch to|Mon,06:00,15:00,11:00,11:30|Tue,06:00,09:00,,",
            [(6, 11), (11.5, 15), (30, 33)],
        ),
        ("day,hours,Break 1,Break 2|Mon,22:00-06:00,23:00-23:30,02:00-03:00", [(22, 23), (23.5, 26), (27, 30)]),
        ("day,working,from,to|Mon,yes,06:00,09:00|Tue,no,06:00,09:00|Wed,yes,07:00,09:00", [(6, 9), (55, 57)]),
        (
            "Pausas,Inicio,Fim,Turno|Café,9:00,9:30,1|Ginástica,14:00,15:00,2",
            [(5, 9), (9.5, 14), (15, 33), (33.5, 38), (39, 57), (57.5, 62), (63, 81)],
        ),
        ("shift_id,start_datetime,end_datetime|1,2027-02-01 06:00,2027-02-01 14:00", [(6, 14)]),
        (
            "date,is_workday,open,close|2027-02-01,1,06:00,14:00|2027-02-02,0,,|2027-02-03,1,7:00,9:00",
            [(6, 14), (55, 57)],
        ),
        ("start,duration (min),reason|2027-02-01 08:00,45,belt|2027-02-01 23:00,120,fuse", [(5, 8), (8.75, 23)]),
        (
            f"value,start date,end date,{WEEK},start time,end time|1,2020-01-01,2060-01-01,{'1,' * 7}08:00:00,16:00:00|"
            f"0,2027-02-02,2027-02-02,{'1,' * 7}00:00:00,23:59:59",
            [(8, 16), (56, 64)],
        ),
        ("downtime start,downtime end|2027-02-01 08:00,2027-02-01 10:00", [(5, 8)]),
        ("date,shift,from,to,reason|2027-02-01,B,08:00,10:00,belt|2027-02-02,A,08:00,10:00,fuse", [(5, 8), (10, 32)]),
    ],
)
def test_calendars(calendar, hours):
    assert open_hours(read(JOBS, calendar=calendar, start=START)[0]) == hours


@pytest.mark.parametrize("seed", range(12))
def test_shifts_with_dates_agree_with_an_hour_by_hour_reading(seed):
    rng, rows, open_at = random.Random(seed), [], {"": set(), "oil": set()}
    for machine in ["", "", *rng.choices(["", "oil"], k=2)]:
        first, days, hour = rng.randint(-9, 12), rng.sample(range(7), 4), rng.randrange(24)
        last, length = max(first, 0) + rng.randint(7, 16), rng.randint(3, 11)
        dates = [dt.date(2027, 2, 1) + dt.timedelta(own) for own in (first, last)]
        flags = ",".join(str(day in days) for day in range(7))
        rows.append(f"{machine},{dates[0]},{dates[1]},{flags},{hour}:00,{(hour + length) % 24}:00")
        open_at[machine] |= {24 * d + hour + h for d in range(first, last + 1) if d % 7 in days for h in range(length)}
    shop, _ = read(
        JOBS, calendar="|".join([f"machine,from date,to date,{WEEK},start,end", *rows]), start=START, flow="permutation"
    )
    for machine, expected in enumerate((open_at[""], open_at["oil"] or open_at[""])):
        end = max(expected) + 1
        expected = expected | {hour + 168 for hour in expected if hour >= end - 168}  # the last week repeats
        found = {hour for a, b in open_hours(shop, machine, end + 168) for hour in range(int(a), int(b))}
        assert {hour for hour in found if hour < end + 168} == {hour for hour in expected if hour >= 5}


def test_a_plan_that_outlasts_the_dated_shifts_asks_first():
    files = write("j.csv", JOBS), "--calendar", write("c.csv", "date,shift,from,to|2027-02-01,A,06:00,07:00")
    solve = "solve", *files, "--start", START, "--schedule", "plan.csv"
    for words in (solve, (*solve[:-2], "--objective", "makespan,flowtime")):
        assert "shifts end on 2027-02-01 07:00:00, and the plan goes on" in cli(*words, status=2).stderr
    assert not Path("plan.csv").exists() and "ends at 2027-02-08" in cli(*solve, "--after-shifts", "repeat").stdout
    cli("check", *files, "--order", "plan.csv", "--after-shifts", "repeat")
    assert "shifts end on 2027-02-01 07:00:00, before" in cli("solve", *files, "--start=2027-03-01", status=2).stderr
    files = *files[:2], write("c.csv", "date,shift,from,to|2027-02-01,A,06:00,12:00")
    assert "ends at 2027-02-01" in cli("solve", *files, "--start", START).stdout


@pytest.mark.parametrize(
    ("calendar", "cause"),
    [
        ("days,from,to,break start,break end|Mon,06:00,09:00,12:00,12:30", "not within the hours of its row"),
        ("day_of_week,from,to|0,06:00,09:00|1,06:00,09:00", "set weekdays in a plant file"),
        ("date,shift|2027-02-01,A|2027-02-02,B", "seem to be shifts, but have no hours"),
        ("days,from,to,break (min)|Mon,06:00,09:00,30", "does not say when each break is"),
        (f"{WEEK},from,to|1,1,perhaps,1,1,0,0,06:00,09:00", "for Wednesday, write yes, no or hours"),
        ("days,from,to,valid from,valid to|Mon,06:00,09:00,2027-03-01,2027-02-01", "is before its first"),
    ],
)
def test_a_calendar_that_cannot_be_used(calendar, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        read(JOBS, calendar=calendar, start=START)


@pytest.mark.parametrize("seed", range(15))
def test_the_most_specific_wildcard_holds(seed):
    rng, products = random.Random(seed), ["ash", "elm", "fir", "elm"]
    ends = ["*", "*", "e*", "ash", "elm", "fir", "yew"]
    rows = {(rng.choice(ends), rng.choice(ends)): rng.randint(1, 60) for _ in range(8)} | {("*", "ash"): 7}

    def expected(a, b):
        fits = [
            (-sum(2 if end == "*" else "*" in end for end in pair), time)
            for pair, time in rows.items()
            if all(map(fnmatch.fnmatch, (a, b), pair)) and (a != b or pair == (a, b))
        ]
        return max(fits, default=(0, 0))[1]

    setups = "|".join(["from,to,min", *(f"{a},{b},{time}" for (a, b), time in rows.items())])
    shop, _ = read(JOBS, setups=setups, unlisted_setups=0)
    for a, b in itertools.permutations(range(4), 2):
        assert shop.setup[0, a, b] == expected(products[a], products[b])
    assert not shop.initial_setup.any()


def test_a_name_that_no_job_has_beside_a_wildcard():
    assert "yew" in str(read(JOBS, setups="from,to,min|yew,*,4|*,*,1")[0].reading.ignored)
    for name, cause in (("firr", "did you mean 'fir'"), ("", "write . if it holds for every one")):
        with pytest.raises(nwfsp.InputError, match=cause):
            read(JOBS, setups=f"from,to,min|*,*,1|{name},ash,4")


def test_a_ban_by_wildcard_is_lifted_only_by_its_own_sheet():
    sheets = {"Jobs": JOBS, "Bans": "from,to,min|fir,*,forbidden|fir,ash,40", "Setups": "from,to,min|fir,elm,5"}
    plan = nwfsp.simulate(shop := read(sheets, unlisted_setups=0)[0], [1, 3, 2, 0])
    assert plan.setup[3].tolist() == [40, 40]
    with pytest.raises(nwfsp.InputError, match="forbidden"):
        nwfsp.evaluate(shop, [0, 2, 1, 3])


@pytest.mark.parametrize(
    ("columns", "setups"),
    [
        ([("Stain", *"rbrb"), ("Base", *"bbrr")], "From base,To base,Minutes|b,r,6|r,b,11"),
        ([("base", *"bbrr")], "frombase,tobase,duration|b,r,6|r,b,11"),
        ([("Width", 80, 80, 120, 120)], "width from,width to,time|80,120,6|120,80,11"),
    ],
)
def test_changeovers_by_the_attribute_that_their_headings_name(columns, setups):
    shop, notes = read(with_columns(JOBS, *columns), setups=setups)
    assert shop.setup[1, 0].tolist() == [0, 0, 6, 6] and shop.setup[1, 3].tolist() == [11, 11, 0, 0]
    assert columns[-1][0] not in notes + str(shop.reading.ignored)


def test_a_matrix_with_many_more_products_than_the_orders():
    names = ["oak", "yew", "elm", "box", "bay", "ash", "lime"]
    rows = [",".join([a, *(str(10 * i + j) for j in range(7))]) for i, a in enumerate(names)]
    shop, _ = read({"A": "job,product,saw|W1,elm,4|W2,ash,5", "B": "|".join([",".join(["", *names]), *rows])})
    assert (shop.setup[0, 0, 1], shop.setup[0, 1, 0]) == (25, 52)


CLEANED = with_columns(JOBS, ("cleanup after saw (min)", 20, 3, 11, 3))
CLEANED_BY_STEP = "order,product,machine,min,teardown (min)|" + "|".join(
    f"{o},{p},saw,{a},{c}|{o},{p},oil,{b}," for o, p, a, b, c in (row.split(",") for row in CLEANED.split("|")[1:])
)


@pytest.mark.parametrize("table", [CLEANED, CLEANED_BY_STEP])
def test_a_cleanup_follows_its_job_and_adds_to_the_changeover(table):
    shop, _ = read(table, setups="from,to,min|*,fir,5", unlisted_setups=0)
    assert shop.processing.tolist() == TIMES and not shop.initial_setup.any()
    for a, b in itertools.permutations(range(4), 2):
        assert shop.setup[:, a, b].tolist() == [[20, 3, 11, 3][a] + 5 * (b == 2), 5 * (b == 2)]


def test_a_re_plan_cleans_up_after_a_job_that_has_left_the_table():
    Path("first.txt").write_text("W1\nW2\nW3\nW4")
    shop = load(write("jobs.csv", CLEANED), start=START)[0]
    nwfsp.write_timetable(nwfsp.simulate(shop, [0, 1, 2, 3]), Path("old.csv"))
    write("jobs.csv", CLEANED.replace("|W1,ash,12,30,20", "").replace("17,21,11", "17,21,16"))
    done = cli("solve", "jobs.csv", "--order", "old.csv", "--now", "2027-02-01 05:10", "--schedule", "new.csv")
    assert "W1 has left the table, so the longest cleanup is planned" in done.stderr
    first = next(row for row in Path("new.csv").read_text().splitlines() if ",saw," in row).split(",")
    assert first[Path("new.csv").read_text().splitlines()[0].split(",").index("setup")] == "16"


def day(number, hour=0):
    return dt.datetime(2027, 2, number, hour)


@pytest.mark.parametrize(
    ("columns", "options", "due"),
    [
        ([("Due day", 1, 2, 0.5, 3)], {}, [1440, 2880, 720, 4320]),
        ([("due_hour", 2, 0, 6, 1), ("due_day", 0, 1, 1, 2)], {}, [120, 1440, 1800, 2940]),
        ([("due day", 0, 1, 1, 0), ("due time", "2:00", "0:30", "6:00", "1:00")], {}, [120, 1470, 1800, 60]),
        ([("due date", *["2027-02-02"] * 4), ("due hour", 5, 6, 7, 14)], {"start": START}, [1440, 1500, 1560, 1980]),
        ([("due", "31.12.9999", "02.02.2027", "01.01.1900", "")], {"start": START}, [None, 2580, None, None]),
        (
            [("due", day(1), day(1, 9), dt.datetime(9999, 12, 31, 23, 59, 59), day(2))],
            {"start": START},
            [1140, 240, None, 2580],
        ),
    ],
)
def test_due_dates(columns, options, due):
    rows = [[*row.split(","), *(own[at] for own in columns)] for at, row in enumerate(JOBS.split("|"))]
    shop, _ = read({"Jobs": rows}, objective="tardiness", **options)
    assert [own if own < 10**12 else None for own in in_unit(shop, shop.due)] == due


OPERATIONS = "order,product,machine,min|W2,elm,saw,25|W2,elm,oil,8|W4,elm,saw,9|W4,elm,oil,14|W9,ash,saw,1|W9,ash,oil,1"


@pytest.mark.parametrize("orders", ["order,product,qty,due|W4,elm,7,30|W2,elm,3,50", "order,due|W4,30|W2,50"])
def test_operations_that_are_listed_by_order(orders):
    for shop, _ in (read(orders, products=OPERATIONS), read({"Steps": OPERATIONS, "Book": orders})):
        assert (shop.job_names, shop.due.tolist()) == (("W4", "W2"), [30, 50])
        assert shop.processing.tolist() == [[9, 14], [25, 8]] and shop.reading.details["product"]["W4"] == "elm"
        assert "W9" in str(shop.reading.ignored)


def test_lines_that_differ_in_an_accent_are_two():
    shop, _ = read(with_columns(JOBS, ("Lines", "Linie Ö", "linie O", "Línea ö", "O")))
    assert shop.eligible.tolist() == [[False, True], [True, False], [False, True], [True, False]]


@pytest.mark.parametrize("between", ["\n", " "])
def test_pairs_on_lines_of_their_own_and_a_section_of_due_dates(between):
    pairs = "\n".join(f"{machine}{between}{time}" for job in TIMES for machine, time in enumerate(job))
    Path("a.txt").write_text(f"4 2\n3\n{pairs}\nDue dates\n40 41\n42 43\n")
    shop = nwfsp.load("a.txt")
    assert (shop.processing.tolist(), shop.lines, shop.due.tolist()) == (TIMES, 3, [40, 41, 42, 43])
    Path("a.txt").write_text(f"4 2\n{pairs}\nEnergy\n40\n41\n42\n43\n")
    with pytest.raises(nwfsp.InputError, match="the section 'Energy' is not supported"):
        nwfsp.load("a.txt")


@pytest.mark.parametrize(
    ("where", "column"),
    [
        ("orders", ("Delivered", 2, 0)),
        ("orders", ("Preferred line", "North", "South")),
        ("orders", ("Ship by", "2027-02-03", "2027-02-04")),
        ("orders", ("Due week", 5, 6)),
        ("products", ("Alt machine", "saw 2", "", "")),
        ("products", ("Valid until", *["2026-01-01"] * 3)),
        ("setups", ("Line", "L1", "L2")),
        ("calendar", ("Heads", 4, 2)),
        ("calendar", ("Active", "yes", "no")),
        ("calendar", ("Efficiency", 80, 100)),
    ],
)
def test_a_column_that_could_change_the_plan_gets_a_question_also_from_the_saved_file(where, column):
    files = {"orders": ORDERS, "products": MASTER, "setups": "from,to,min|ash,elm,4|elm,ash,2"}
    files["calendar"] = "days,from,to|Mon,06:00,14:00|Tue,06:00,14:00"
    files[where] = with_columns(files[where], column)
    (question,) = asked(files.pop("orders"), start=START, **files).questions
    assert repr(column[0]) in question.text


def test_numbers_become_a_machine_only_on_evidence():
    for table, heading in ((JOBS, "Shelf life (h)"), (JOBS.replace(" (min)", ""), "oil_temp")):
        assert read(with_columns(table, (heading, 20, 30, 24, 12)))[0].machine_names == ("saw", "oil")
    assert "it has no unit, unlike the times" in str(asked(with_columns(JOBS, ("Zeta", 20, 30, 24, 12))))
    assert read(with_columns(JOBS, ("Pressure test (min)", 2, 3, 4, 5)))[0].num_machines == 3


def test_every_sheet_and_column_is_used_or_listed():
    sheets = {
        "Orders": with_columns(ORDERS, ("Customer", "Ek", "Lund"), ("Bin", "p", "q")) + "|* checked by the office",
        "Products": with_columns(MASTER, ("Family", "hard", "soft", "soft"), ("Weight", 3, 4, 5)),
        "Changeovers": "from,to,min,author|hard,soft,4,Ek|soft,hard,2,Ek",
        "Shifts": "days,from,to,shift name|Mon-Fri,06:00,14:00,blue",
        "Notes": "call the mill",
    }
    read(sheets, start=START)
    answer = json.loads(cli("solve", "book.xlsx", "--start", START, "--json").stdout)["read"]
    used = {own["name"]: list(itertools.chain(*own["columns"].values())) for own in answer["used"]}
    for title, rows in sheets.items():
        for heading in rows.partition("|")[0].split(",") if title != "Notes" else ():
            assert (heading in used[f"sheet {title!r}"]) != (f"column {heading!r}" in str(answer["ignored"])), heading
    assert {
        "sheet 'Notes'",
        "line 4 of sheet 'Orders'",
        "the rows of sheet 'Products' for yew, which no order names",
    } < {*answer["ignored"]}
    assert "Customer" in used["sheet 'Orders'"] and "Weight" not in used["sheet 'Products'"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"Orders": "order,product,qty", "Products": MASTER}, "'Orders': these orders cannot be used: it has no rows"),
        ({"Orders": [], "Products": MASTER}, "the sheet 'Orders' is empty"),
        (
            {"Products": MASTER, "Export": "order,qty,what|W1,4,A-17|W2,6,B-3"},
            "'Export'.* no column of it names the pro",
        ),
    ],
)
def test_a_refusal_names_the_true_cause(content, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        read(content)


def test_names_that_suggest_a_choice_of_machines_get_a_question():
    assert "alternatives: 'Kiln A', 'Kiln B'?" in str(asked("job,saw,Kiln A,Kiln B|x,1,2,3|y,4,5,6"))
    assert "'Cleanup (min)'" in str(asked(with_columns(JOBS, ("Cleanup (min)", 4, 5, 6, 7))))
    assert "'L1'" in str(asked("job,L1,L2|x,1,2|y,4,5|z,2,2"))
    assert read("job,Stage 1,Stage 2|x,1,2|y,4,5|z,2,2")[0].num_machines == 2


def test_a_folder_of_folders():
    Path("sets/small").mkdir(parents=True)
    write("sets/small/a.csv", JOBS)
    assert "has only folders, such as 'small'" in (said := cli("instances", "list", "sets", status=2).stderr)
    assert cli("instances", "list", re.search(r"give '(.*)'", said)[1]).stdout.startswith("a ")
    assert "sets is a folder" in cli("solve", "sets", status=2).stderr


def edited(sheets, *changes):
    """A workbook with changes to its XML."""
    with zipfile.ZipFile(write("plain.xlsx", sheets)) as old, zipfile.ZipFile("edited.xlsx", "w") as new:
        parts = {name: old.read(name).decode() for name in old.namelist()}
        for pattern, replacement in changes:
            assert any(re.search(pattern, own) for own in parts.values()), pattern
            parts = {name: re.sub(pattern, replacement, own) for name, own in parts.items()}
        for name, own in parts.items():
            new.writestr(name, own)
    return "edited.xlsx"


@pytest.mark.parametrize(("flag", "is_trusted"), [("0", True), ("false", True), ("1", False)])
def test_a_computed_zero_is_trusted_unless_the_workbook_asks_to_be_recalculated(flag, is_trusted):
    values = (r"<f>3\*(\d)</f><v ?/>", lambda match: f"<f>3*{match[1]}</f><v>{3 * int(match[1])}</v>")
    name = edited({"A": "job,saw,release|x,4,=3*0|y,5,=3*2"}, values, ('OnLoad="1"', f'OnLoad="{flag}"'))
    if is_trusted:
        assert load(name)[0].release.tolist() == [0, 6]
    else:
        with pytest.raises(nwfsp.InputError, match=r"line 2: .*never computed"):
            load(name)


def test_strict_times_and_a_carriage_return_in_a_heading():
    sheets = {"Jobs": "job,saw (min),Due_x000D_\ndate|x,4,9", "Shifts": [["days", "from", "to"], ["Mon", 77, "12:00"]]}
    name = edited(sheets, ('t="n"><v>77</v>', 't="d"><v>07:59:59.99999999999</v>'))
    shop, _ = load(name, start=START)
    assert open_hours(shop) == [(8, 12)] and in_unit(shop, shop.due) == [9]


def test_formatted_empty_rows_are_not_parsed_and_keep_the_line_numbers(monkeypatch):
    def empty(rows):
        return "".join(f'<row r="{row}"><c r="A{row}" s="0"/><c r="B{row}" s="0"></c></row>' for row in rows)

    from openpyxl.worksheet._reader import WorkSheetParser

    parsed, parse_row = [], WorkSheetParser.parse_row
    monkeypatch.setattr(WorkSheetParser, "parse_row", lambda *own: parsed.append(1) or parse_row(*own))
    late = '<row r="500"><c r="A500"><v>7</v></c><c r="B500"><v>-1</v></c></row>'
    name = edited(
        {"A": "job,saw|x,4|y,5"}, ("</sheetData>", f"{empty(range(4, 500))}{late}{empty(range(501, 900))}\\g<0>")
    )
    for hidden in (False, True):
        with pytest.raises(nwfsp.InputError, match=r"line 500: .* is negative"):
            nwfsp.load(name, hidden=hidden)
    assert len(parsed) == 4  # and the workbook is parsed once


def test_a_hidden_sheet_of_orders_is_not_passed_over():
    book = openpyxl.load_workbook(
        write("b.xlsx", {"Products": MASTER.replace("/pc", ""), "Orders": "order,product|W1,ash|W2,elm"})
    )
    book["Orders"].sheet_state = "hidden"
    book.save("b.xlsx")
    with pytest.raises(nwfsp.InputError, match=r"'Orders' is hidden.* --hidden"):
        load("b.xlsx")
    assert (load("b.xlsx", hidden=True)[0].num_jobs, load("b.xlsx#Products")[0].num_jobs) == (2, 3)


@pytest.mark.parametrize("serial", [0, 1])
def test_the_first_days_of_a_workbooks_calendar_are_no_dates(serial):
    sheets = {"Jobs": [["job", "saw (min)", "due"], ["x", 4, day(2, 5)], ["y", 5, day(3, 12)]]}
    shop, _ = load(edited(sheets, (r"<v>\d+\.5</v>", f"<v>{serial}</v>")), start=START)
    assert in_unit(shop, shop.due)[0] == 1440 and nwfsp.evaluate(shop, [0, 1], "tardiness") == 0


@pytest.mark.parametrize("places", [[], [(r' r="[A-Z]?\d+"', "")]], ids=["with r", "without r"])
@pytest.mark.parametrize("kind", ["", ' t="str"'])
def test_a_formula_without_a_value_is_never_an_empty_cell(kind, places):
    name = edited({"A": "job,saw,oil|x,4,=3*2|y,5,7"}, (r"><f>3\*2</f><v ?/>", f"{kind}><f>3*2</f>"), *places)
    with pytest.raises(nwfsp.InputError, match=r"line 2: .*never computed"):
        load(name)


def test_a_hidden_row_without_a_number_is_found():
    name = edited({"A": "job,saw|x,4|y,5|z,6"}, ('<row r="3"', '<row hidden="1"'), (r' r="[A-Z]?\d+"', ""))
    assert load(name, hidden=False)[0].job_names == ("x", "z")


@pytest.mark.parametrize(
    ("value", "code", "builtin", "expected"),
    [(12.5, "00.00", None, 12.5), (1 / 16, "h:mm", 32, 90), (1 / 16, "h:mm", 33, 90)],
)
def test_number_formats(value, code, builtin, expected):
    book = openpyxl.load_workbook(write("b.xlsx", {"A": [["job", "saw"], ["x", value]]}))
    book.active["B2"].number_format = code
    if builtin:
        book.active["B2"]._style.numFmtId = builtin
    book.save("b.xlsx")
    shop, _ = load("b.xlsx", unit="min")
    assert in_unit(shop, shop.processing) == [[expected]]


def test_the_start_settles_the_day_and_the_month():
    shop, _ = read("job,saw (min),due|x,4,11.01.2027|y,5,12.01.2027", start="2027-01-11")
    assert in_unit(shop, shop.due) == [1440, 2880]
