"""With no option, a planner's file gives the right plan or a question, and each offered answer settles it."""

import ast
import json
import shlex
import tomllib
from pathlib import Path

import openpyxl
import pytest

import nwfsp
from nwfsp.formats.toml_file import toml_line
from tests.nwfsp.test_exports import JOBS, MASTER, ORDERS, START, with_columns
from tests.support.driver import ROOT, cli
from tests.support.sheets import asked, in_unit, load, read, write

pytestmark = pytest.mark.usefixtures("here")
DUE = with_columns(JOBS, ("due (min)", 50, 60, 70, 80))
BY_MASS = "order,qty,unit,mix (min per 100 kg)"


def times(shop):
    return dict(zip(shop.job_names, in_unit(shop, shop.processing), strict=True))


def test_the_readers_import_no_guessing():
    """This follows the imports of each reader through the whole package."""

    def imported(module):
        path = ROOT / f"{module.replace('.', '/')}.py"
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if path.is_file() else ()
        for node in (node for node in nodes if isinstance(node, ast.ImportFrom | ast.Import)):
            names = [alias.name for alias in node.names]
            yield from names if isinstance(node, ast.Import) else (node.module, *(f"{node.module}.{n}" for n in names))

    readers = [path for folder in ("tables", "cells") for path in (ROOT / "nwfsp/formats" / folder).glob("*.py")]
    waiting, reached = [f"nwfsp.formats.{path.parent.name}.{path.stem}" for path in readers], set()
    while waiting:
        found = set(imported(waiting.pop())) - reached
        reached |= found
        waiting += found
    assert "nwfsp.formats.layouts" in reached and not [name for name in reached if ".guesses" in name]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "order,state,saw (min)|A,Released,4|B,CANCELLED,5|C,Completed,6|D,On hold,7|E,,8",
            {"A": [4], "E": [8]},
        ),
        ("Auftrag,X7,saw (min)|A,offen,4|B,storniert,5", {"A": [4]}),
        ("order,qty,qty remaining,saw (min/pc)|A,10,4,2|B,10,0,2|C,10,,2", {"A": [8], "C": [20]}),
        ("order,qty,produced,saw (min/pc)|A,10,4,2|B,10,12,2", {"A": [12]}),
        ("order,qty,OEE,saw (min/pc)|A,10,80%,2|B,10,50%,2", {"A": [25], "B": [40]}),
        ("order,qty,scrap %,saw (min/pc)|A,80,20,1|B,10,0,1", {"A": [100], "B": [10]}),
        (f"{BY_MASS}|A,2,t,6|B,500,kg,6|C,50000,g,6", {"A": [120], "B": [30], "C": [3]}),
        ("order,qty,Z9,mix (min per 100 kg)|A,2,t,6|B,500,kg,6", {"A": [120], "B": [30]}),
        ("order,qty,UoM,mix (min per 100 kg)|A,2,t,6|B,500,kg,6", {"A": [120], "B": [30]}),
        ("order,qty,kg per batch,mix (min per batch)|A,250,100,6|B,100,100,6", {"A": [18], "B": [6]}),
        ("order,qty (t),mixer capacity (kg),mix (min per batch)|A,0.25,100,6|B,0.1,100,6", {"A": [18], "B": [6]}),
        (
            "order,qty,mix batch size,bake batch size,mix (min per batch),bake (min per batch)|A,600,300,100,20,10",
            {"A": [40, 60]},
        ),
        ("Pedido,Estado,saw (min)|A,Pendiente,4|B,Cancelada,5", {"A": [4]}),
        (
            {
                "Orders": "order,qty (kg),mix (min per batch)|A,250,6|B,90,6",
                "Machines": "machine,capacity (kg)|mix,100",
            },
            {"A": [18], "B": [6]},
        ),
        ("order,qty,batch size,mix (min per batch)|A,250,100,6|B,100,100,6", {"A": [18], "B": [6]}),
    ],
)
def test_what_has_a_clear_meaning_is_used(content, expected):
    assert times(read(content)[0]) == expected


def test_a_setup_for_each_batch_priorities_and_material():
    table = "order,qty,batch size,mix (min per batch),mix setup (min per batch),due,priority,material available|"
    table += "A,300,100,10,5,2027-02-02,Low,2027-02-01 07:00|B,100,100,10,5,2027-02-02,URGENT,"
    shop, _ = read(table, start=START)
    assert (shop.weights.tolist(), in_unit(shop, shop.release)) == ([0.5, 10], [120, 0])
    assert nwfsp.makespan(shop, [1, 0]) == 120 + 3 * 10 + 2 * 5


DOUBTFUL = {
    "a status": (with_columns(JOBS, ("Status", "open", "ZX1", "open", "closed")), {}, "'ZX1'"),
    "a unit": (f"{BY_MASS}|A,40,crates,6|B,500,kg,6", {}, "'crates'"),
    "priorities": (with_columns(DUE, ("Prio", 1, 3, 2, 2)), {}, "'Prio'"),
    "a word for a priority": (with_columns(DUE, ("Priority", "high", "gold", "low", "low")), {}, "'gold'"),
    "a changeover": (JOBS, {"setups": "from,to,min|ash,*,3|elm,*,4|fir,ash,20"}, "from 'fir' to 'elm'"),
    "an owner": (JOBS, {"calendar": "machine,from,to|Ann,2027-02-01,2027-02-02", "start": START}, "'Ann'"),
    "a person": (JOBS, {"calendar": "Holidays|employee,from,to|Ann,2027-02-01,2027-02-02", "start": START}, "employee"),
    "alternatives": ("job,mix,Oven 1,Oven 2|A,5,40,45|B,6,30,35", {}, "'Oven 2'"),
    "day and month": (with_columns(JOBS, ("due", *["03/04/2027"] * 4)), {"start": "2027-03-01"}, "'03/04/2027'"),
    "a batch": ({"Orders": ORDERS, "Products": MASTER.replace("/pc", "")}, {}, "batch"),
    "a compound heading": (with_columns(JOBS, ("Systemstatus", "", "TABG", "", "")), {}, "'TABG'"),
    "a remark": (with_columns(JOBS, ("Remarks", "", "cancelled by phone", "", "")), {}, "cancelled by phone"),
    "a percentage": ("job,qty,Nutzungsgrad,saw (min/pc)|A,5,80%,2|B,6,75%,3", {}, "'Nutzungsgrad'"),
    "an earlier date": (
        with_columns(JOBS, ("due", *["2027-02-05"] * 4), ("Tooling date", "2027-02-02", "", "", "")),
        {"start": START},
        "'Tooling date'",
    ),
    "other jobs": (with_columns(JOBS, ("Needs", "", "W1", "", "W2")), {}, "'Needs'"),
    "named steps": ("job,operation,machine,min|A,Mix,M,3|A,Bake,Deck,6|A,Bake,Rack,7", {}, "'operation'"),
    "a broken machine": (
        {"Jobs": JOBS, "Machines": "machine,group,usable|S1,saw,yes|S2,saw,no|O,oil,yes"},
        {},
        "'usable'",
    ),
    "a crew": ({"Jobs": JOBS, "Machines": "machine,operators needed|saw,1|oil,1"}, {}, "How many"),
    "the direction": ("31,14,25|26,37,18|19,21,42", {}, "a job or a machine"),
    "a sheet": (
        {"Jobs": JOBS, "X": "date,from,to|2027-02-01,6:00,19:00|2027-02-02,6:00,19:00"},
        {"start": START},
        "stops or shifts",
    ),
}


def with_answer(answer):
    document = tomllib.loads(Path("saved.toml").read_text(encoding="utf-8"))
    sheets = document.pop("sheets", [])
    by_name = {(sheet.get("source", "file"), sheet.get("name", "")): sheet for sheet in sheets}
    place = by_name[answer.sheet] if answer.sheet else document
    for key in answer.key[:-1]:
        place[key] = {"role": place[key]} if isinstance(place.get(key), str) else place.get(key, {})
        place = place[key]
    place[answer.key[-1]] = answer.value
    parts = ([toml_line(*pair) for pair in table.items()] for table in (document, *sheets))
    Path("answered.toml").write_text("\n[[sheets]]\n".join(map("\n".join, parts)), encoding="utf-8")
    return "answered.toml"


@pytest.mark.parametrize("case", DOUBTFUL)
def test_each_answer_settles_its_question_in_the_plant_file_and_as_an_option(case):
    content, options, word = DOUBTFUL[case]
    (question,) = asked(content, **options).questions
    assert word in question.text and question.text in Path("saved.toml").read_text(encoding="utf-8")
    for answer in question.answers:
        assert load(with_answer(answer))[0].num_jobs
        if answer.option:
            cli("inspect", "saved.toml", *shlex.split(answer.option))


def test_all_questions_come_at_once_and_nothing_is_written():
    table = with_columns(DUE, ("Status", "open", "ZX1", "open", "open"), ("Priority", 1, 3, 2, 2))
    files = write("j.csv", table), "--setups", write("s.csv", "from,to,min|ash,elm,3")
    done = cli("solve", *files, "--schedule", "plan.csv", status=2)
    assert "3 questions" in done.stderr and not done.stdout and not Path("plan.csv").exists()
    assert len(json.loads(cli("inspect", *files, "--json", status=2).stdout)["questions"]) == 3


def test_numbered_priorities_matter_only_for_the_tardiness():
    table = with_columns(DUE, ("Priority", 1, 3, 2, 2))
    assert read(table, column="rank=Priority")[0].weights.tolist() == [3, 1, 2, 2]
    cli("solve", "jobs.csv", "--objective", "makespan", "--algorithm", "neh")
    cli("inspect", "jobs.csv", "--objective", "makespan", "--save", "plant.toml", status=2)


def test_only_the_command_minimises_the_tardiness_by_default():
    shop, _ = read("job,cut,sew,due|A,1,9,99|B,9,1,10")
    answer = json.loads(cli("solve", "jobs.csv", "--json").stdout)
    assert (answer["objective"], answer["value"], answer["makespan"], nwfsp.solve(shop).value) == (
        "tardiness",
        0,
        19,
        11,
    )


def test_a_saved_plant_file_stays_right_for_the_next_export():
    def export(*states, **sheets):
        return {"Orders": with_columns(JOBS, ("Status", *states))} | sheets

    read(export(*["open"] * 4), start=START)
    write("book.xlsx", export("open", "Cancelled", "open", "done"))
    assert load("saved.toml")[0].job_names == ("W1", "W3")
    write("book.xlsx", export("open", "Z7", "open", "open", Maintenance="machine,from,to|saw,2027-02-01,2027-02-02"))
    said = cli("solve", "saved.toml", status=2).stderr
    assert "'Z7'" in said and "sheet 'Maintenance'" in said
    write("book.xlsx", {"Orders": with_columns(export(*["open"] * 4)["Orders"], ("Release (h)", 1, 0, 0, 0))})
    assert "'Release (h)'" in cli("solve", "saved.toml", status=2).stderr


def test_a_filter_asks_about_a_value_that_it_has_not_seen():
    write("j.csv", with_columns(JOBS, ("Status", "open", "cancelled", "Z7", "released")))
    Path("p.toml").write_text('file = "j.csv"\n[[sheets]]\nrole = "jobs"\nkeep = { Status = ["open"] }')
    assert "'Z7'" in cli("solve", "p.toml", status=2).stderr


def test_filtered_rows():
    book = openpyxl.load_workbook(write("b.xlsx", {"Jobs": JOBS}))
    book.active.auto_filter.ref, book.active.row_dimensions[3].hidden = "A1:D5", True
    book.save("b.xlsx")
    assert "--no-hidden" in cli("solve", "b.xlsx", status=2).stderr
    for option, count in (("--hidden", 4), ("--no-hidden", 3)):
        assert json.loads(cli("inspect", "b.xlsx", option, "--json").stdout)["read"]["jobs"] == count


@pytest.mark.parametrize(
    "words",
    [
        "bakery.csv --setups bakery_setups.csv",
        "week.csv --setups week_setups.csv --calendar week_hours.csv",
        "export.csv",
        "plant.toml",
        "orders.xlsx",
        "orders-rush.xlsx",
        "three_ovens.xlsx",
    ],
)
def test_the_examples_get_no_question(words):
    files = (word if word.startswith("--") else ROOT / "examples" / word for word in words.split())
    assert cli("inspect", *files, "--start", "2026-04-13 03:00").stderr == ""


def test_a_saved_plant_file_does_not_cut_a_longer_export_short():
    read(f"Week 5|{JOBS}|* checked by the office")
    write("jobs.csv", f"Week 6|printed on Monday|{JOBS}|W5,ash,3,4|W6,fir,5,6|* checked by the office")
    assert load("saved.toml")[0].num_jobs == 6


def test_an_ordinary_export_gets_no_question():
    orders = "Order no,Item,Qty,Net value,Currency,VAT %,Order date,Due,Promised date,State,Notes,Created by|"
    orders += "1001,x,5,300,EUR,19,2027-01-20,2027-02-04,2027-02-03,TX,call first,AB|"
    orders += "1002,y,7,200,EUR,19,2027-01-21,2027-02-05,2027-02-05,CA,,AB"
    items = "Item,Description,Net weight (kg),EAN,Shelf life (days),Fat %,Mix (min/pc),Pack (pcs/h)|"
    items += "x,Red,0.5,4001234567890,30,12,2,60|y,Blue,0.7,4001234567891,20,30,3,30"
    shop, _ = read({"Orders": orders, "Items": items, "Customers": "Customer,City|Acme,Rome"}, start=START)
    assert times(shop) == {"1001": [10, 5], "1002": [21, 14]}


def test_an_operation_without_a_time_is_an_error():
    with pytest.raises(nwfsp.InputError, match="line 3: the time of 'A' on 'oil' is empty"):
        read("job,step,machine,min|A,1,saw,4|A,2,oil,|B,1,saw,3|B,2,oil,5")


def test_a_new_column_of_a_saved_routing_gets_a_question():
    read(routing := "job,step,machine,min|A,1,saw,4|A,2,oil,6|B,1,saw,3|B,2,oil,5")
    write("jobs.csv", with_columns(routing, ("Alternative machine", "", "wax", "", "")))
    assert "'Alternative machine'" in cli("solve", "saved.toml", status=2).stderr
