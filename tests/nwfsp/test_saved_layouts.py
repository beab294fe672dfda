"""`nwfsp inspect`, and the plant file that a planner corrects once and then uses every week."""

# ruff: noqa: RUF001

import json
import random
import re
import shutil
from pathlib import Path

import pytest

import nwfsp
from tests.nwfsp.test_exports import JOBS, MASTER, ORDERS, START, TIMES, open_hours, with_columns
from tests.nwfsp.test_reading import PLAIN
from tests.support.driver import ROOT, cli
from tests.support.sheets import asked, in_unit, load, read, write

pytestmark = pytest.mark.usefixtures("here")


def correct(*changes, name="saved.toml"):
    text = Path(name).read_text(encoding="utf-8")
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        text, count = re.subn(rf"(?m)^{old}", new, text, count=1)
        assert count, (old, text)
    Path(name).write_text(text, encoding="utf-8")
    return name


def answer(*arguments):
    return json.loads(cli("solve", *arguments, "--json").stdout)


@pytest.mark.parametrize("case", PLAIN)
def test_every_plain_layout_is_saved_as_it_was_guessed(case):
    assert read(PLAIN[case])[0].num_jobs == 5


def test_a_plant_file_keeps_a_no_break_space_and_may_have_the_mark_of_windows():
    shop = read({"Week\xa06": JOBS})[0]
    text = Path("saved.toml").read_text(encoding="utf-8")
    assert "Week\xa06" in text
    Path("marked.toml").write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert load("marked.toml")[0].fingerprint == shop.fingerprint
    Path("wide.toml").write_text(text, encoding="utf-16")
    assert "wide.toml, line 1: a TOML file must be UTF-8" in cli("solve", "wide.toml", status=2).stderr


def test_inspect_shows_roles_and_values_and_solves_nothing(monkeypatch):
    monkeypatch.setattr(nwfsp, "solve", None)
    orders = with_columns(ORDERS, ("due", "2027-02-02", "2027-02-01 09:30"), ("Bin", "p", "q"))
    write("b.xlsx", {"Orders": orders, "Products": MASTER, "Notes": "a,b|c,d"})
    rows = [row.split() for row in cli("inspect", "b.xlsx", "--start", START, "--gantt", "g.png").stdout.splitlines()]
    for row in (
        "qty quantity 4, 6",
        "Bin not read p, q",
        "saw (min/pc) time on saw in min per pc 3, 2, 9",
    ):
        assert row.split() in rows
    assert ["W1", "12", "4", "2027-02-03", "00:00"] in rows and ["sheet", "'Notes':", "ignored,", "1", "row"] in rows
    assert sorted(path.name for path in Path().iterdir()) == ["b.xlsx"]
    sheets = json.loads(cli("inspect", "b.xlsx", "--start", START, "--json").stdout)["sheets"]
    assert [own["role"] for own in sheets] == ["jobs", "products", "ignore"] and not sheets[0]["columns"][4]["used"]


def test_a_workbook_in_an_unknown_language_from_the_first_refusal_to_a_checked_re_plan():
    sheets = {
        "Zlecenia": "Zlecenie,Wyrób,Ilość,Stan,Termin wysyłki|Z1,dąb,300,otwarte,02/03/2027|Z2,buk,200,anulowane,"
        "|Z3,buk,100,otwarte,01/03/2027|Z4,dąb,100,otwarte,01/03/2027",
        "Normy": "Indeks,Lakier,Piła,Wydajność,Barwa|dąb,20,600,50,ciemna|buk,10,300,100,jasna",
        "Przezbrojenia": "Z czego,Na co,Czas|ciemna,jasna,1|*,*,0.25",
        "Zmiany": "Dni,Od,Koniec,Rodzaj|Pn-Pt,06:00,14:00,praca|pn-pt,10:00,10:30,przerwa",
    }
    write("b.xlsx", sheets)
    done = cli("inspect", "b.xlsx", "--objective", "tardiness", "--save", "first.toml", status=2)
    assert "Lakier" in done.stderr and '"Wydajność" = ' in Path("first.toml").read_text(encoding="utf-8")
    Path("saved.toml").write_text(
        """file = "b.xlsx"
        start = 2027-03-01 06:00:00
        objective = "tardiness"
        schedule = "plan.xlsx"
        max_moves = 0
        [[sheets]]
        name = "Zlecenia"
        role = "jobs"
        keep = { Stan = "Otwarte" }
        day_first = true
        columns = { Zlecenie = "job", "Wyrób" = "product", "Ilość" = "quantity", "Termin wysyłki" = "due" }
        [[sheets]]
        name = "Normy"
        role = "products"
        [sheets.columns]
        Indeks = "product"
        "Piła" = { role = "time", unit = "szt/h" }
        Lakier = { role = "time", machine = "lakiernia", unit = "min per 100 szt" }
        "Wydajność" = { role = "efficiency", machine = "lakiernia", unit = "%" }
        Barwa = "attribute"
        [[sheets]]
        name = "Przezbrojenia"
        role = "setups"
        columns = { "Z czego" = "from", "Na co" = "to", Czas = { role = "time", machine = "lakiernia", unit = "h" } }
        [[sheets]]
        name = "Zmiany"
        role = "shifts"
        weekdays = ["pn", "wt", "śr", "cz", "pt", "so", "nd"]
        stops = { Rodzaj = "przerwa" }
        columns = { Dni = "days", Od = "from", Koniec = "to" }
        """,
        encoding="utf-8",
    )
    shop, notes = load("saved.toml")
    assert (shop.job_names, shop.machine_names, notes.count("new")) == (("Z1", "Z3", "Z4"), ("Piła", "lakiernia"), 0)
    assert in_unit(shop, shop.processing) == [[30, 120], [20, 10], [10, 40]]
    assert in_unit(shop, shop.setup[:, 0, 1]) == [0, 60] and in_unit(shop, shop.setup[:, 1, 0]) == [0, 15]
    assert in_unit(shop, shop.due) == [2520, 1080, 1080] and in_unit(shop, shop.closed[0][:2]) == [
        [240, 270],
        [480, 1440],
    ]
    assert shop.reading.ignored == ["1 row whose 'Stan' is anulowane"]
    first = answer("saved.toml")
    assert (
        first["objective"] == "tardiness" and "no violations" in cli("check", "saved.toml", "--order=plan.xlsx").stdout
    )

    write("b.xlsx", sheets | {"Zlecenia": sheets["Zlecenia"] + "|Z5,buk,100,otwarte,01/03/2027"})
    now = "--now", "2027-03-01 06:05"
    second = answer("saved.toml", "--order", "plan.xlsx", *now, "--schedule", "new.csv")
    assert [job for job in second["jobs"] if job != "Z5"] == first["jobs"] and len(second["jobs"]) == 4
    cli("check", "saved.toml", "--order", "new.csv", "--earlier", "plan.xlsx", *now)


def test_a_file_that_cannot_be_read_yet_is_shown_and_saved_for_correction():
    write("j.csv", "Партия,Шаг,Станок,Мин|A,1,пила,4|A,2,лак,6|B,1,пила,x|B,2,лак,2|B,3,лак,")
    write("s.csv", "Из,В,Мин|A,B,3|B,A,1")
    done = cli("inspect", "j.csv", "--setups", "s.csv", "--save", "saved.toml", status=2)
    assert "Станок" in done.stdout and "CHECK: the reading stopped" in Path("saved.toml").read_text(encoding="utf-8")
    roles = {"Партия": "job", "Шаг": "step", "Станок": "machine", "Из": "from", "В": "to"}
    for heading, role in roles.items():
        correct(f'"{heading}" = .*', f'"{heading}" = "{role}"')
    correct(*['"Мин" = .*', "'Мин' = 'time'"] * 2)
    write("j.csv", "Партия,Шаг,Станок,Мин|A,2,лак,6|A,1,пила,4|B,1,пила,5|B,2,лак,2")
    shop, _ = load("saved.toml")
    assert (shop.processing.tolist(), shop.setup[:, 0, 1].tolist()) == ([[4, 6], [5, 2]], [3, 3])


@pytest.mark.parametrize(
    ("role", "cells", "factors"),
    [("factor", (2, "", 0.5, "150%"), (2, 1, 0.5, 1.5)), ("efficiency", (0.5, 1, "25 %", 2), (2, 1, 4, 0.5))],
)
def test_times_are_scaled_by_a_column(role, cells, factors):
    shop, _ = read(with_columns(JOBS, ("K", *cells)), column=f"{role}=K")
    assert in_unit(shop, shop.processing) == [
        [factor * a, factor * b] for factor, (a, b) in zip(factors, TIMES, strict=True)
    ]


@pytest.mark.parametrize("seed", range(10))
def test_next_weeks_export_may_have_other_rows_titles_and_another_order_of_columns(seed):
    rng = random.Random(seed)
    headings = dict(
        zip(("job", "due", "a", "b", "x"), rng.sample(["Цена", "Weight", "Line", "名", "Total", "to"], 5), strict=True)
    )
    roles = {
        "job": '"job"',
        "b": '{ role = "time", unit = "h" }',
        "a": '{ role = "time", unit = "min" }',
        "x": '"ignore"',
    }
    roles["due"] = '{ role = "due", unit = "min" }'
    columns = "\n".join(f'"{headings[key]}" = {role}' for key, role in roles.items())
    Path("p.toml").write_text(
        f'file = "w.csv"\n[[sheets]]\nrole = "jobs"\n[sheets.columns]\n{columns}', encoding="utf-8"
    )
    rows = [{key: rng.randint(1, 9) for key in roles} | {"job": 70 + n} for n in range(rng.randint(1, 6))]
    order = rng.sample(list(roles), 5)
    write(
        "w.csv",
        "Week 7|" * (seed % 2) + "|".join(",".join(str(row[key]) for key in order) for row in (headings, *rows)),
    )
    shop, notes = load("p.toml", unit="min")
    assert shop.processing.tolist() == [[60 * row["b"], row["a"]] for row in rows] and not notes
    assert (shop.due.tolist(), shop.job_names[0]) == ([row["due"] for row in rows], "70")


def test_headings_and_sheets_that_are_new_or_gone_are_named():
    sheets = {"Orders": with_columns(ORDERS, ("Bin", "p", "q")), "Products": MASTER}
    read(sheets)
    write("book.xlsx", {"Orders": ORDERS, "Products": with_columns(MASTER, ("wax (min/pc)", 1, 1, 1)), "Stops": "a,b"})
    said = cli("solve", "saved.toml", status=2).stderr
    assert "'wax (min/pc)' has no role in the plant file" in said and "sheet 'Stops'" in said and "'Bin'" not in said
    write("book.xlsx", sheets | {"Orders": ORDERS.replace("qty", "amount")})
    assert re.search(
        "heading 'qty', which .* no longer has; it has 'amount'", cli("solve", "saved.toml", status=2).stderr
    )
    write("book.xlsx", {"Orders": ORDERS, "Items": MASTER})
    assert re.search("sheet 'Products', which is gone.* 'Items'", cli("solve", "saved.toml", status=2).stderr)


def test_a_guess_about_a_sheet_is_corrected_by_its_role():
    asked({"Jobs": JOBS, "X": "date,from,to|2027-02-01,06:00,09:00|2027-02-02,06:00,09:00"}, start=START)
    assert open_hours(load(correct('role = "(ask|calendar)"', 'role = "shifts"'))[0]) == [(6, 9), (30, 33)]
    read({"Jobs": JOBS, "M": ",ash,elm,fir|ash,0,1,2|elm,3,0,4|fir,5,6,0"})
    shop, _ = load(correct('role = "setups"', 'role = "setups"\nrows = "to"\nunit = "h"\nmachines = ["oil"]'))
    assert shop.setup[:, 0, 1].tolist() == [0, 180]
    assert not load(correct('role = "setups"', 'role = "ignore"'))[0].has_setups
    read("job;saw;oil|Total;1,000;2|x;3;4|y;5,5;6")
    assert load(correct('role = "jobs"', 'role = "jobs"\ntotals = false\ndecimal = ","'))[0].job_names[0] == "Total"


def test_paths_are_relative_to_the_file_and_the_command_line_overrules_it(monkeypatch):
    for name in ("bakery.csv", "bakery_setups.csv"):
        Path("site/data").mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / "examples" / name, "site/data")
    given = "site/data/bakery.csv", "--setups", "site/data/bakery_setups.csv", "--objective=flowtime", "--then=setup"
    cli("inspect", *given, "--schedule", "site/plan.csv", "--save", "site/plant.toml")
    expected = answer(*given)
    shutil.move("site", "moved")
    monkeypatch.chdir("moved/data")
    found = answer("../plant.toml")
    assert [found[key] for key in ("value", "then")] == [expected[key] for key in ("value", "then")]
    assert Path("../plan.csv").exists() and answer("../plant.toml", "--objective=makespan")["objective"] == "makespan"
    assert "is an input" in cli("solve", "../plant.toml", "--schedule", "bakery_setups.csv", status=2).stderr
    assert "exists" in cli("inspect", "../plant.toml", "--save", "../plant.toml", status=2).stderr
    assert "bakery" in cli("instances", "list", "../plant.toml").stdout
    cli("inspect", "../plant.toml", "--save", "again.toml")
    assert answer("again.toml")["value"] == expected["value"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("# time_limit", "time_limt", "unknown key 'time_limt'; did you mean 'time_limit'"),
        ("# time_limit = 10", 'time_limit = "long"', "time_limit must be a number"),
        ("# time_limit = 10", 'algorithm = "mine.py:search"', "holds only data and runs no code"),
        ("# time_limit = 10", "command = '[\"./solver\"]'", "holds only data and runs no code"),
        ('file = "jobs.csv"', 'file = "saved.toml"', "cannot name another plant file"),
        ('file = "jobs.csv"', r'file = "C:\\Users\\jobs.csv"', "write / in place of"),
        ('role = "jobs"', 'role = "jobs"\nkep = {}', "did you mean 'keep'"),
        ('role = "jobs"', 'role = "jobs"\nkeep = { prodct = "ash" }', "did you mean 'product'"),
        ('role = "jobs"', 'role = "jobs"\nkeep = { product = "oak" }', "no row, since 'product' is ash, elm, fir"),
        ('role = "jobs"', 'role = "jobs"\nby = "product"', "not supported for a sheet with the role jobs"),
        ('role = "jobs"', 'role = "jobs"\nobjective = "flowtime"', "belongs at the top"),
        ('order = "job"', 'order = "job"\nkeep = { product = "ash" }', "move it above the line [sheets.columns]"),
        ('order = "job"', 'order = "jobb"', "did you mean 'job'"),
        ('order = "job"', 'order = "product"', "both 'order' and 'product' have the role product"),
        ('order = "job"', 'order = { role = "job", unit = "h" }', "the role job has no unit"),
        ('order = "job"', 'order = { role = "setup", machine = "sow" }', "did you mean 'saw'"),
        ('order = "job"', 'order = { role = "time", unit = "fortnights" }', "unknown unit 'fortnights'"),
    ],
)  # fmt: skip
def test_a_fault_in_a_plant_file_is_named(old, new, cause):
    read(JOBS)
    assert cause in cli("solve", correct(old, new), status=2).stderr


def test_users_text_stays_text_in_the_saved_file():
    heading = 'a = ""b"" # \\ [[sheets]] (min)'
    assert read(f'job,"{heading}",saw (min)|\u2028file = 1,2,3|y,4,5')[0].num_machines == 2
    assert "runs no code" in cli("inspect", "jobs.csv", "--algorithm=a.py:f", "--save=b.toml", status=2).stderr
    assert not Path("b.toml").exists()
