"""Files as people write them are read as they were meant, or get a question that says what to do."""

import datetime
import re
import warnings

import numpy as np
import openpyxl
import pytest

import nwfsp
from nwfsp.formats.describing import facts

TIMES = [[12, 35, 20], [28, 14, 33], [17, 26, 41], [22, 19, 15], [31, 24, 18]]
JOBS = ["Ash", "Elm", "Fir", "Oak", "Yew"]
ROUTE = ["saw", "drill", "coat"]
SETUP = [[0, 4, 9, 2, 6], [3, 0, 8, 5, 1], [7, 2, 0, 6, 4], [5, 9, 3, 0, 8], [2, 6, 7, 1, 0]]
NONE = np.zeros((5, 5), int).tolist()
TURNED = np.transpose(TIMES).tolist()


def text(*rows, between=","):
    return "".join((row if isinstance(row, str) else between.join(map(str, row))) + "\n" for row in rows)


def bare(*rows):
    return text(*rows, between=" ")


def named(names, rows, cell=lambda value: value):
    return [[name, *map(cell, row)] for name, row in zip(names, rows, strict=True)]


def table(header="job,saw,drill,coat", cell=lambda value: value):
    return text(header, *named(JOBS, TIMES, cell))


def with_column(heading, values, at=1):
    rows = zip([["job", *ROUTE], *named(JOBS, TIMES)], [heading, *values], strict=True)
    return text(*([*row[:at], value, *row[at:]] for row, value in rows), between=";")


def pairs(rows=TIMES):
    return [[number for pair in enumerate(row) for number in pair] for row in rows]


OPERATIONS = [(job, step, name, TIMES[j][step]) for j, job in enumerate(JOBS) for step, name in enumerate(ROUTE)]
LISTED = [(JOBS[i], JOBS[j], SETUP[i][j]) for i in range(5) for j in range(5) if i != j]
MATRIX = [["from/to", *JOBS], *named(JOBS, SETUP)]
JOBS_SHEET = [["job", *ROUTE], *named(JOBS, TIMES)]


def read(folder, content, setups=None, pick="", merge=None, **options):
    """The instance and its notes. ``content`` is text, or a workbook as rows by sheet."""
    path = folder / "shop"
    if isinstance(content, str):
        path.write_text(content)
    else:
        book = openpyxl.Workbook()
        for title, rows in content.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        for cells in merge or ():
            sheet.merge_cells(cells)
        book.save(path)
    if setups:
        (folder / "changes.csv").write_text(setups)
    with warnings.catch_warnings(action="error", category=nwfsp.InputWarning):
        shop = nwfsp.load(f"{path}{pick}", folder / "changes.csv" if setups else None, **options)
    return shop, " ".join(shop.reading.notes)


def asked(*arguments, **options):
    """The questions that `read` gets."""
    with pytest.raises(nwfsp.OpenQuestions) as caught:
        read(*arguments, **options)
    return str(caught.value)


PLAIN = {
    "machines down": text(["Machine", *JOBS], *named(ROUTE, TURNED)),
    "machines down, by their names": text(["", 1, 2, 3, 4, 5], *named(["M1", "M2", "M3"], TURNED)),
    "machines down, under a corner that says job": text(
        ["Job", "J1", "J2", "J3", "J4", "J5"], *named(["M1", "M2", "M3"], TURNED)
    ),
    "machines down, with a due date": text(["Stage", *JOBS], *named(ROUTE, TURNED), ["due date", 90, 80, 70, 95, 99]),
    "machines down, with a total": text(["Maschine", *JOBS, "Summe"], *named(ROUTE, [[*r, sum(r)] for r in TURNED])),
    "machines down, numbered": text(["machine", 501, 502, 503, 507, 509], *named([1, 2, 3], TURNED)),
    "ids beside the times": with_column("SAP", [70012, 70044, 70019, 70031, 70002]),
    "a sum beside the times": with_column("All", map(sum, TIMES), at=4),
    "a cost beside the times": with_column("Paint cost", [19, 22, 30, 12, 18]),
    "a corner for the columns": table("Machines,M1,M2,M3"),
    "no names": text(ROUTE, *TIMES),
    "an index from pandas": text(",0,1,2", *named(range(5), TIMES)),
    "numbered under another word": text("Los,Alpha,Beta,Gamma", *named([7, 3, 12, 5, 1], TIMES)),
    "no header": text(*named(JOBS, TIMES)),
    "spaces": bare("job M1 M2 M3", *named([f"Job {n}" for n in range(5)], TIMES)),
    "a size above commas": text("5,3", *TIMES),
    "comments": text("# week 12, plant 2", "job,saw,drill,coat", "# urgent", *named(JOBS, TIMES), "* by the foreman"),
    "two rows of headings": text("Job,Processing time (min),,", ",saw,drill,coat", *named(JOBS, TIMES)),
    "operations": text("Order,Work center,Duration", *((j, m, t) for j, _, m, t in OPERATIONS)),
    "operations, the time first": text("minutes,stage,job", *((t, m, j) for j, _, m, t in OPERATIONS)),
    "operations by machine": text(
        "machine,job,time", *((m, j, t) for j, _, m, t in sorted(OPERATIONS, key=lambda o: o[1]))
    ),
    "operations with steps": text("Auftrag,Vorgang,Maschine,Dauer", *sorted(OPERATIONS, key=lambda o: (o[0], o[2]))),
    "operations, named once": text("job,operation,time", *((j * (not s), m, t) for j, s, m, t in OPERATIONS)),
    "a quantity": with_column("Stückzahl", [20, 30, 25, 10, 40]),
    "a price": with_column("Prix unitaire", [19.5, 22, 30, 12, 18], at=4),
    "a mass": with_column("Net (kg)", [19, 22, 30, 12, 18], at=2),
    "an order number": with_column("Nº de pedido", [19, 22, 30, 12, 18]),
    "a priority": with_column("Priorità", [1, 2, 1, 3, 2]),
    "text": with_column("Foreman", ["Al", "Bo", "Al", "Cy", ""]),
    "dates": with_column("Created", ["14.04.2026"] * 5),
    "a total": with_column("Total (min)", map(sum, TIMES)),
    "machine rows": bare("5 3", *TURNED),
    "machines first": bare("machines jobs", "3 5", *TURNED),
    "a seed and bounds": bare("5 3 123456789 200 180", *TURNED),
    "named sizes": bare("Jobs: 5", "Machines: 3", "Processing times:", *TIMES),
    "sizes under labels": bare("number of jobs", "5", "number of machines", "3", *TURNED),
    "sizes in a comment": bare("# 5 jobs, 3 machines", *TURNED),
    "remarks": bare("% a shop", "5 3  # size", "// times", *TIMES),
    "a title with the size": bare("A shop of 5 jobs on 3 machines", "5", "3", *TIMES),
    "a title with other sizes": bare("Sets of 20 jobs on 10 machines; Omega 11, 91-95, 1983", "5 3", *pairs()),
    "numbered jobs under tabs": text(
        "5 jobs, 3 machines", "job\tsaw\tdrill\tcoat", *named(range(5), TIMES), between="\t"
    ),
    "products with the names of steps": text(
        "product,Atlas,Juno,Ceres", *named(["Rolls", "Cookies", *JOBS[2:]], TIMES)
    ),
    "numbered rows": bare("5 3", *named(range(1, 6), TIMES)),
    "one factory": bare("5 3", "1", *pairs()),
    "the best known at the end": bare("5 3", *TIMES, "190"),
    "the sheet called Times": {"Jobs": [["job", "price"], *named(JOBS, [[3]] * 5)], "Zeiten": JOBS_SHEET},
    "the first sheet with times": {"A": [["job", "price"], *named(JOBS, [[3]] * 5)], "B": JOBS_SHEET},
    "one route for all": {"Routing": [["job", "O1", "O2", "O3"], *named(JOBS, [[1, 2, 3]] * 5)], "P": JOBS_SHEET},
}


@pytest.mark.parametrize("case", PLAIN)
def test_read_right_and_without_doubt(tmp_path, case):
    shop, notes = read(tmp_path, PLAIN[case])
    assert (shop.processing.tolist(), shop.decimals, notes) == (TIMES, 0, "")


DOUBTFUL = {
    "no header at all": (text(*TIMES), "--rows", {"rows": "jobs"}),
    "bare machine rows": (bare(*TURNED), "--rows", {"rows": "machines"}),
    "more machines than jobs": (bare("3 5", *TURNED), "--rows machines", {"rows": "machines"}),
    "nothing in the names": (text(["", *JOBS], *named("XYZ", TURNED)), "--rows", {"rows": "machine"}),
    "the route tells the direction": (text(["", *JOBS], *named("XYZ", TURNED)), "--rows", {"machines": "x,y,z"}),
    "another scale": (with_column("Bulk", [900, 450, 700, 300, 800]), "'Bulk'", {"machines": ROUTE}),
    "codes": (with_column("Bay", [4, 5, 4, 3, 5]), "'Bay'", {"machines": ROUTE}),
    "setups": (with_column("Rüstzeit", [5, 3, 8, 2, 4]), "'Rüstzeit'", {"machines": ROUTE}),
    "times of day": (with_column("Van", ["08:00"] * 5), "'Van'", {"machines": ROUTE}),
    "an unknown first column": (text("Alpha,Beta,Gamma", *TIMES), "'Alpha'", {"machines": "alpha,beta,gamma"}),
    "machines out of order": (table("job,M1,M10,M2"), "machines' numbers", {"machines": "M1,M10,M2"}),
    "bare beside hours": (table("job,saw,drill,coat (h)"), "--unit", None),
    "times for a piece": (table("job,saw (min/pc),drill (min/pc),coat (min/pc)"), "one piece", None),
    "a diagonal": (bare("2 1", "3", "4", "SSD", "M0", "5 1", "2 0"), "diagonal", None),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_thin_evidence_gets_a_question_and_an_option_settles_it(tmp_path, case):
    content, word, options = DOUBTFUL[case]
    assert re.search(word, asked(tmp_path, content))
    if options:
        shop, notes = read(tmp_path, content, **options)
        assert (shop.processing.tolist(), notes) == (TIMES, "")


def test_two_sheets_of_times_get_a_question_and_one_can_be_picked(tmp_path):
    book = {"May": [["job", *ROUTE], *named(JOBS, [[1, 2, 4]] * 5)], "June": JOBS_SHEET}
    assert "add #June" in asked(tmp_path, book)
    shop, notes = read(tmp_path, book, pick="#june")
    assert (shop.processing.tolist(), notes) == (TIMES, "")


@pytest.mark.parametrize(
    "heading", ["Weight check", "Order picking", "Press no. 2", "Oven 200°C", "Line S", "N", "Cure"]
)
def test_a_machine_with_an_odd_name_stays_a_machine(tmp_path, heading):
    assert read(tmp_path, table(f"job,saw,{heading},coat"))[0].machine_names == ("saw", heading, "coat")


@pytest.mark.parametrize("name", ["ta005", "ta015", "ta025"])
@pytest.mark.parametrize("size", ["{n} {m}", "{m} {n}", ""])
@pytest.mark.parametrize("turned", [False, True])
def test_a_named_instance_is_recognised_either_way_round(tmp_path, name, size, turned):
    known = nwfsp.load(name)
    rows = (known.processing.T if turned else known.processing).tolist()
    shop, notes = read(tmp_path, bare(size.format(n=known.num_jobs, m=known.num_machines), *rows))
    assert (shop.fingerprint, notes) == (known.fingerprint, "")


def test_the_route_may_be_reordered_shortened_or_named(tmp_path):
    shop, _ = read(
        tmp_path,
        table(),
        text("from,to,machine,time", "Ash,Elm,coat,4", "Ash,Elm,drill,9"),
        machines="Coat, saw",
        unlisted_setups=0,
    )
    assert shop.machine_names == ("coat", "saw") and shop.processing.tolist() == [[row[2], row[0]] for row in TIMES]
    assert shop.setup[:, 0, 1].tolist() == [4, 0] and facts(shop)["ignored"] == [
        "column 'drill'",
        "the setups of drill",
    ]
    assert read(tmp_path, bare("5 3", *pairs()), machines=[3, 1])[0].processing.tolist() == shop.processing.tolist()
    assert read(tmp_path, bare("5 3", *pairs()), machines=ROUTE)[0].machine_names == tuple(ROUTE)


UNITS = {
    "headings": text("job,saw [min],drill (s),coat_min", *([j, a, 60 * b, c] for j, a, b, c in named(JOBS, TIMES))),
    "a row": text("job,saw,drill,coat", "unit,min,sec,min", *([j, a, 60 * b, c] for j, a, b, c in named(JOBS, TIMES))),
    "a title": text("Times in minutes") + table(),
    "cells": table(cell=lambda value: f"{value} min" if value != 12 else "0.2 h"),
    "h:mm": table(cell=lambda value: f"0:{value}"),
    "h:mm:ss": table(cell=lambda value: f"00:{value}:00"),
    "m:ss": table("job,saw (min),drill (mm:ss),coat (min)", lambda value: f"{value}:00"),
    "compound": table(cell=lambda value: f"0h {value}min"),
    "time cells": {"S": [["job", *ROUTE], *named(JOBS, TIMES, lambda value: datetime.time(0, value))]},
    "duration cells": {"S": [["job", *ROUTE], *named(JOBS, TIMES, lambda value: datetime.timedelta(minutes=value))]},
}


@pytest.mark.parametrize("case", UNITS)
def test_units(tmp_path, case):
    shop, notes = read(tmp_path, UNITS[case])
    assert (shop.processing.tolist(), shop.unit, shop.machine_names, notes) == (TIMES, "min", tuple(ROUTE), "")


@pytest.mark.parametrize(
    ("content", "unit", "expected"),
    [
        ("job,saw (h),drill (h),coat (min)\nA,1,2,30", None, (3.5, "h")),
        ("job,saw (h),drill (h),coat (min)\nA,1,2,20", None, (200, "min")),
        ("job,saw,drill\nA,26:15,0:00:10", None, (94_510, "s")),
        ("job,saw,drill (h)\nA,10,1.5", "minutes", (100, "min")),
        ("job,saw,drill\nA,1h30,0:45", "h", (2.25, "h")),
    ],
)
def test_conversions_are_exact(tmp_path, content, unit, expected):
    shop, _ = read(tmp_path, content, unit=unit)
    assert (nwfsp.makespan(shop, [0]), shop.unit) == expected


ON_DRILL, ON_ALL = [NONE, SETUP, NONE], [SETUP] * 3
SETUPS = {
    "a sheet's name": ({"Setups drilling": MATRIX}, ON_DRILL),
    "a title": ({"Sheet2": [["Changeover times on drill (min)"], [], *MATRIX]}, ON_DRILL),
    "a title for two": ({"Sheet2": [["Setups for saw and coat"], *MATRIX]}, [SETUP, NONE, SETUP]),
    "a title for none": ({"Sheet2": [["Changeovers, week 2"], *MATRIX]}, ON_ALL),
    "titles of blocks": (
        {"S": [["Machine: saw"], MATRIX[0], *named(JOBS, NONE), ["Machine: drill"], *MATRIX]},
        ON_DRILL,
    ),
    "a title over a list": ({"S": [["Setup drill"], ["from", "to", "time"], *LISTED]}, ON_DRILL),
    "a column of machines": ({"S": [["machine", *MATRIX[0]], *(["drill", *row] for row in MATRIX[1:])]}, ON_DRILL),
    "a column for a machine": ({"S": [["from", "to", "drill"], *LISTED]}, ON_DRILL),
    "remarks": (
        {"S": [[*row, note] for row, note in zip(MATRIX, ["Why", "rinse", None, "", "dry", None], strict=True)]},
        ON_ALL,
    ),
    "other products": (
        {"S": [[*row, 7 if at else "Box"] for at, row in enumerate([*MATRIX, ["Box", *[9] * 5]])]},
        ON_ALL,
    ),
    "seconds": ({"S": [["from", "to", "time (s)"], *((a, b, 60 * time) for a, b, time in LISTED)]}, ON_ALL),
    "German": ({"S": [["von Auftrag", "nach Auftrag", "Rüstzeit"], *LISTED]}, ON_ALL),
    "French": ({"S": [["de", "vers", "durée"], *LISTED]}, ON_ALL),
    "Spanish": ({"S": [["Máquina", "Desde", "Hasta", "Tiempo"], *(["drill", *row] for row in LISTED)]}, ON_DRILL),
    "Portuguese": ({"S": [["de", "para", "minutos"], *LISTED]}, ON_ALL),
    "Italian": ({"S": [["da", "a", "tempo", "note"], *([*row, "ok"] for row in LISTED)]}, ON_ALL),
}


@pytest.mark.parametrize("case", SETUPS)
def test_setups_go_to_the_machines_that_are_meant(tmp_path, case):
    sheets, expected = SETUPS[case]
    shop, notes = read(tmp_path, {"Jobs": [["Times in minutes"], *JOBS_SHEET]} | sheets)
    assert (shop.setup.tolist(), notes) == (expected, "")


def test_a_merged_cell_names_the_machine_of_all_its_rows(tmp_path):
    rows = [["machine", "from", "to", "time"], *([None if at else "drill", *row] for at, row in enumerate(LISTED))]
    assert read(tmp_path, {"Jobs": JOBS_SHEET, "S": rows}, merge=["A2:A21"])[0].setup.tolist() == ON_DRILL
    assert "Which machine are the others for?" in asked(tmp_path, {"Jobs": JOBS_SHEET, "S": rows})
    rows += [[None if at else "coat", a, b, 0] for at, (a, b, _) in enumerate(LISTED)]
    assert read(tmp_path, {"Jobs": JOBS_SHEET, "S": rows})[0].setup.tolist() == ON_DRILL


@pytest.mark.parametrize("title", ["Setups oven", "Setups but not saw"])
def test_a_title_that_is_not_understood_gets_a_question(tmp_path, title):
    assert title in asked(tmp_path, {"Jobs": JOBS_SHEET, title: MATRIX})


def test_initial_setups(tmp_path):
    own = [[4, 1, 7, 2, 5], [3, 3, 9, 1, 2], [6, 2, 2, 8, 1]]
    shop, _ = read(tmp_path, bare("5 3", *pairs(), "SIST", *(line for k in range(3) for line in (f"M{k}", own[k]))))
    assert shop.initial_setup.tolist() == own and shop.setup[1, 4].tolist() == [3, 3, 9, 1, 0]
    for setups in (
        text(*MATRIX, ["Start", *own[0]]),
        text("from,to,time", *LISTED, *named(["start"] * 5, zip(JOBS, own[0], strict=True))),
    ):
        shop, _ = read(tmp_path, table(), setups)
        assert (shop.initial_setup.tolist(), shop.setup.tolist()) == ([own[0]] * 3, ON_ALL)


ORDERS = [[1, 2, 3], [2, 1, 3], [3, 1, 2], [1, 3, 2], [1, 2, 3]]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ('{"jobs": [[1, 2]]}', {}, "a JSON file; nwfsp reads"),
        ("[[1, 2],\n [3, 4]]", {}, "a JSON file"),
        ("n = 2;\nm = 2;\np = [| 1, 2\n | 3, 4 |];", {}, "MiniZinc"),
        ("n_jobs = 2;\np = array2d(1..2, 1..2, [1, 2, 3, 4]);", {}, "MiniZinc"),
        ("param n := 2;\nparam p: 1 2 :=\n1 5 6\n2 7 8;", {}, "AMPL"),
        ("NAME: x\nTYPE: ATSP\nDIMENSION: 2\nEDGE_WEIGHT_SECTION\n0 1\n1 0\nEOF", {}, "TSPLIB"),
        ('<?xml version="1.0"?>\n<shop/>', {}, "XML"),
        (bare("5 3", *TIMES, *ORDERS), {}, "job shop"),
        (bare("5 3", *ORDERS, "Times", *TIMES), {}, "job shop"),
        (bare("2 2 1.5", "3 1 1 5 2 1 3 2 4", "2 1 2 6 1 1 2"), {}, "flexible job shop"),
        (bare("5 3", [2, 11, 3], *TIMES), {}, "hybrid"),
        (
            {"Machines": [["job", "O1", "O2", "O3"], *named(JOBS, ORDERS)], "Times": JOBS_SHEET},
            {},
            "'Machines'.* job shop",
        ),
        (with_column("Route", ["saw-coat", "coat-saw", "saw-coat", "saw-coat", "saw-coat"]), {}, "job shop"),
        (text("job,machine,time", "A,saw,1", "A,coat,2", "B,saw,4", "B,coat,?"), {}, "line 5: .*'B' on 'coat'"),
        (text(["Machine", "A", "B"], "saw,1,2", "coat,3,?"), {}, "line 3: .*'B' on 'coat'"),
        (table(), {"machines": "saw,dril"}, "unknown machine 'dril'; did you mean 'drill'"),
        (table(), {"machines": "saw,Saw"}, "twice"),
        (bare("5 3", *pairs()), {"machines": "a,b"}, "has 3 machines"),
        (bare("jobs = 5", "machines = 3", *TIMES), {"rows": "machines"}, "against --rows"),
        (table(), {"rows": "columns"}, "unknown value for rows"),
        (table(), {"unit": "mins."}, "unknown unit"),
        (table(cell=lambda value: f"{value} min"), {"unit": "h"}, "no exact value in h; use --unit min"),
    ],
)
def test_a_refusal_names_the_true_cause(tmp_path, content, options, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        read(tmp_path, content, **options)


def test_what_was_read_is_told_in_a_few_lines(tmp_path):
    content = text("Times in minutes") + with_column("Qty", [1, 2, 3, 4, 9])
    shop, _ = read(tmp_path, content, text("drill", *MATRIX))
    assert nwfsp.describe(shop) == (
        "Read shop: 5 jobs (Ash, Elm, Fir, ...), a row for each job; route saw > drill > coat; times in min; "
        "setups on drill.\n"
        "Used shop as jobs (5 rows): job: job; quantity: Qty; time: saw, drill, coat.\n"
        "Used changes.csv as setups (5 rows): a matrix by job, on drill."
    )


def test_a_bare_square_could_be_read_either_way(tmp_path):
    assert "is each row a job or a machine?" in asked(tmp_path, bare(*TIMES[:3]))
