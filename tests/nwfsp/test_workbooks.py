"""The workbook that a planner has: orders, products and changeovers, with all that a spreadsheet adds."""

import datetime as dt
import itertools
import random
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH
from openpyxl.worksheet import filters

import nwfsp
from nwfsp import write_timetable
from tests.nwfsp.test_reading import (
    JOBS,
    JOBS_SHEET,
    SETUP,
    TIMES,
    asked,
    named,
    read,
    table,
    text,
    with_column,
)
from tests.support.driver import cli

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
ORDERS = [["Order", "Product", "Qty"], ["K1", "Stool", 30], ["K2", "Desk", 10], ["K3", "stool", 20]]
PIECES = [["Shelf", 3, "?"], ["Desk", 1.5, 6], ["Stool", 0.5, 2]]
WORKED_OUT = [[15, 60], [15, 60], [10, 40]]


def minutes(shop):
    return (np.where(shop.visits, shop.processing, -(10**shop.decimals)) / 10**shop.decimals).tolist()


WORDS = {
    "English": ("Sales order", "Item", "Quantity", "min per piece", "pcs/h", "Family", "Machine", "Setup"),
    "German": ("Auftrag", "Artikel", "Menge", "min/Stk", "Stück pro Stunde", "Produktfamilie", "Maschine", "Rüstzeit"),
    "French": ("Commande", "Produit", "Quantité", "min par pièce", "pièces/heure", "Famille", "Poste", "Réglage"),
    "Spanish": ("Pedido", "Producto", "Cantidad", "minutos por unidad", "uds/h", "Familia", "Máquina", "Preparación"),
    "Portuguese": ("Ordem", "Produto", "Qtde", "min/peça", "peças por hora", "Família", "Máquina", "Troca"),
    "Italian": ("Ordine", "Articolo", "Quantità", "min al pezzo", "pezzi/ora", "Famiglia", "Macchina", "Attrezzaggio"),
}


@pytest.mark.parametrize("language", WORDS)
def test_random_workbooks_in_any_order_of_sheets_and_columns(tmp_path, language):
    order, product, quantity, a_piece, rate, family, machine, _ = WORDS[language]
    for seed in range(12):
        rng = random.Random(seed)
        names = rng.choice([["Stool", "Desk", "Shelf", "Bench", "Crate"], [70011, 70042, 70007, 70100, 70023]])
        each = {name: [rng.choice([0.25, 0.5, 2, 3]), rng.choice([0.5, 1.5, 4])] for name in names}
        kind = dict(zip(names, ["pine", "oak", "pine", "ash", "teak"], strict=True))
        ordered = [(f"K{n}", rng.choice(names[:4]), rng.randint(1, 90)) for n in range(6)]
        if seed % 3:
            master = [[product, family, f"Atlas ({a_piece})", f"coat [{rate}]"]]
            master += [[name, kind[name], a, 60 / b] for name, (a, b) in each.items()]
        else:
            master = [[product, family, machine, a_piece]]
            master += [[n, kind[n], m, t] for n in names for m, t in zip(("Atlas", "coat"), each[n], strict=True)]
        change = {(a, b): rng.randint(1, 30) for a, b in itertools.product(sorted(set(kind.values())), repeat=2)}
        columns = rng.sample(range(3), 3)
        sheets = {
            "A": [[row[at] for at in columns] for row in [(order, product, quantity), *ordered]],
            "B": master,
            "C": [["from", "to", "min"], *([*pair, time] for pair, time in change.items())],
        }
        shop, notes = read(tmp_path, dict(rng.sample(list(sheets.items()), 3)))
        setups = [[change[kind[a[1]], kind[b[1]]] for b in ordered] for a in ordered]
        expected = nwfsp.Instance([np.multiply(each[name], count) for _, name, count in ordered], [setups] * 2)
        assert (shop.fingerprint, shop.machine_names, notes) == (expected.fingerprint, ("Atlas", "coat"), ""), seed
        assert shop.job_names[0] == "K0" and f"{quantity} x the time of one" in nwfsp.describe(shop)


MASTERS = {
    "in a title": [["Minutes per piece"], ["Product", "saw", "coat"], *PIECES],
    "in an upper heading": [["Product", "Time (min/pc)"], [None, "saw", "coat"], *PIECES],
    "in a row": [["Product", "saw", "coat"], ["unit", "min/pc", "min/pc"], *PIECES],
    "in the cells": [
        ["Product", "saw", "coat"],
        ["Desk", "90 s/pc", "10 pcs/h"],
        ["Stool", "0.5 min a piece", "30 pcs/h"],
    ],
    "by the hundred": [["SKU", "saw (min per 100 pcs)", "coat s/unit"], ["Desk", 150, 360], ["Stool", 50, 120]],
    "products across": [["Machine (min per piece)", "Desk", "Stool"], ["saw", 1.5, 0.5], ["coat", 6, 2]],
    "batches": [["Product", "Batch size", "saw (min)", "coat (min/batch)"], ["Desk", 4, 5, 20], ["Stool", 12, 5, 20]],
    "a routing with another route for what nobody ordered": [
        ["Part", "Op", "Work center", "Run time", "Unit"],
        *(["Shelf", 10, "coat", 1, "min/pc"], [None, 20, "saw", 1, "min/pc"], ["Desk", 20, "coat", 10, "pcs/h"]),
        *([None, 10, "saw", 90, "s/pc"], ["Stool", 10, "saw", 0.5, "min/pc"], [None, 20, "coat", 2, "min/pc"]),
    ],
}


@pytest.mark.parametrize("case", MASTERS)
def test_ways_to_give_a_products_times(tmp_path, case):
    shop, notes = read(tmp_path, {"Master": MASTERS[case], "Week": ORDERS}, unit="min")
    assert (minutes(shop), shop.machine_names, notes) == (WORKED_OUT, ("saw", "coat"), "")


def test_products_in_a_file_of_their_own(tmp_path):
    (tmp_path / "p.csv").write_text("code;saw (kg/h);coat (kg/h)\n007;1500;0\n12;250,5;3000\n")
    shop, _ = read(tmp_path, "Product,Quantity (t)\n7,0.5\n12,0.501\n7,1\n", products=tmp_path / "p.csv", zero="skip")
    assert (minutes(shop), shop.job_names) == ([[20, -1], [120, 10.02], [40, -1]], ("7", "12", "7 (2)"))


def test_an_order_with_several_products_and_only_names(tmp_path):
    book = {"O": [["Order", "Product"], ["K1", "Desk"], ["K1", "Stool"]], "P": [["Product", "saw", "coat"], *PIECES]}
    shop, notes = read(tmp_path, book)
    assert (minutes(shop), shop.job_names, notes) == ([[1.5, 6], [0.5, 2]], ("K1 Desk", "K1 Stool"), "")
    assert "How many batches is an order?" in asked(tmp_path, book | {"O": ORDERS})


PER_PIECE = [["Product", "saw (min/pc)", "coat (min/pc)"], *PIECES]


@pytest.mark.parametrize(
    ("orders", "master", "cause"),
    [
        (
            [*ORDERS, ["K4", "Dsk", 5], ["K5", "Bed", 1]],
            PER_PIECE,
            "line 5: the product 'Dsk' is not in .*Bed; did you mean 'Desk'",
        ),
        ([*ORDERS, ["K4", "Shelf", 5]], PER_PIECE, "'P', line 2: the time of 'K4' on 'coat'"),
        ([*ORDERS, ["K4", "Desk"]], PER_PIECE, "'O', line 5: the cell of 'K4' under 'Qty' is empty"),
        ([*ORDERS, ["K4", "Desk", 0]], PER_PIECE, "line 5: the quantity under 'Qty' is 0"),
        ([*ORDERS, ["K4", "Desk", "3 kg"]], PER_PIECE, "counts in 'kg', but times go by pc"),
        (ORDERS, [*PER_PIECE, ["desk", 1, 1]], "line 5: the product 'Desk' is repeated from line 3"),
        ([row[:2] for row in ORDERS], PER_PIECE, "no column has the quantity"),
        ([[*row, "Units" if row is ORDERS[0] else 3] for row in ORDERS], PER_PIECE, "be the quantity"),
        (ORDERS, [["Product", "saw rate", "coat rate"], *PIECES], "seems to be a rate"),
    ],
)
def test_what_cannot_be_joined_is_refused(tmp_path, orders, master, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        read(tmp_path, {"O": orders, "P": master})


def test_each_machine_may_go_by_another_kind_of_name(tmp_path):
    book = {
        "Jobs": [
            ["job", "product", "Colour", "saw", "coat"],
            ["A", "Desk", "red", 1, 2],
            ["B", "Stool", "red", 3, 4],
            ["C", "Bed", "blue", 5, 6],
        ],
        "Products": [["product", "family"], ["Desk", "oak"], ["Stool", "pine"], ["Bed", "oak"], ["Cot", "ash"]],
        "Setups saw": [["from", "to", "time"], ["oak", "pine", 7], ["pine", "oak", 8], ["ash", "oak", 99]],
        "Setups coat": [["", "red", "blue"], ["red", 0, 20], ["blue", 30, 0]],
    }
    shop, notes = read(tmp_path, book)
    assert (shop.setup.tolist(), notes) == (
        [[[0, 7, 0], [8, 0, 8], [0, 7, 0]], [[0, 0, 20], [0, 0, 20], [30, 30, 0]]],
        "",
    )


def test_inexact_times_are_rounded_up_with_one_note(tmp_path):
    shop, _ = read(tmp_path, {"S": [["job", "saw (h)", "coat (h)"], ["A", 1 / 7, 0.1 + 0.2], ["B", 2 / 3, 0.125]]})
    assert minutes(shop) == [[0.1429, 0.3], [0.6667, 0.125]]
    assert shop.reading.notes == ["times that are not exact are rounded up to a step of 0.0001 h"]


def saved(path, change=lambda sheet: None, rows=JOBS_SHEET, edit=lambda xml: xml):
    """A workbook, with ``edit`` applied to the text of each of its parts."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(path / "draft.xlsx")
    with zipfile.ZipFile(path / "draft.xlsx") as draft, zipfile.ZipFile(path / "book.xlsx", "w") as final:
        for name in draft.namelist():
            final.writestr(name, edit(draft.read(name).decode()))
    return path / "book.xlsx"


def test_a_sheet_with_a_filter_that_leaves_out_one_value(tmp_path):
    def filtered(sheet):
        rule = filters.CustomFilters(customFilter=[filters.CustomFilter(operator="notEqual", val="done")])
        sheet.auto_filter = filters.AutoFilter(sheet.dimensions, [filters.FilterColumn(0, customFilters=rule)])

    assert minutes(nwfsp.load(saved(tmp_path, filtered))) == TIMES


def test_hidden_rows_and_columns(tmp_path):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.row_dimensions[40].hidden = True
        sheet.column_dimensions.group("C", hidden=True)

    with pytest.raises(nwfsp.OpenQuestions, match=r"row 3 and column C \(drill\)"):
        nwfsp.load(path := saved(tmp_path, hide))
    assert minutes(nwfsp.load(path, hidden=False)) == [row[::2] for row in TIMES[:1] + TIMES[2:]]
    assert minutes(nwfsp.load(path, hidden=True)) == TIMES


@pytest.mark.parametrize(
    ("stored", "by_excel", "expected"),
    [(("", ""), False, "never computed"), (("0", "0"), True, "holds 0"), (("0", "14"), False, "holds 0"),
     (("0", "14"), True, [0, 14]), (("35", "14"), False, [35, 14])],
)  # fmt: skip
def test_formulas(tmp_path, stored, by_excel, expected):
    def edit(xml):
        values = iter(stored)
        xml = re.sub(r"</f><v ?/?>(</v>)?", lambda _: f"</f><v>{next(values)}</v>", xml)
        return xml.replace('fullCalcOnLoad="1"', "") if by_excel else xml

    rows = [["job", "saw", "coat"], ["A", 1, "=5*7"], ["B", 2, "=2*7"]]
    if isinstance(expected, list):
        assert nwfsp.load(saved(tmp_path, rows=rows, edit=edit)).processing[:, 1].tolist() == expected
    else:
        with pytest.raises(nwfsp.InputError, match=f"line 2: the time of 'A' on 'coat' is a formula that .*{expected}"):
            nwfsp.load(saved(tmp_path, rows=rows, edit=edit))


def test_a_total_that_was_never_computed_does_no_harm(tmp_path):
    rows = [[*JOBS_SHEET[0], "Total"], *([*row, "=SUM(B2:D2)"] for row in JOBS_SHEET[1:]), ["Sum", *["=1"] * 4]]
    assert minutes(nwfsp.load(saved(tmp_path, rows=rows))) == TIMES


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda s: s.merge_cells("B3:C3"), "'Elm' on 'drill' is merged"),
        (lambda s: s.cell(3, 2, "#N/A"), "is the error #N/A"),
    ],
)
def test_a_cell_without_a_value_is_no_skip(tmp_path, change, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        nwfsp.load(saved(tmp_path, change))


def test_units_in_number_formats(tmp_path):
    def formats(sheet):
        for cell, own in zip(
            sheet[2][1:], ['#,##0" kg"', r"0.0\ \h", '0" min";0', 'General" kg/h"', "0000"], strict=True
        ):
            cell.number_format = own

    path = saved(tmp_path, formats, [["job", "qty", "saw", "drill", "coat", "due"], ["A", 50, 1.125, 20, 200, 730]])
    shop = nwfsp.load(path, start="2026-06-01 06:00")
    assert (minutes(shop), shop.due.tolist()) == ([[67.5, 20, 15]], [900])


def test_strict_ooxml(tmp_path):
    def strict(xml):
        return re.sub(r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006", r"purl.oclc.org/ooxml/\1", xml)

    assert minutes(nwfsp.load(saved(tmp_path, edit=strict))) == TIMES


@pytest.mark.parametrize("mac", [False, True])
def test_a_day_or_more_in_both_date_systems(tmp_path, mac):
    def change(sheet):
        sheet.parent.epoch = MAC_EPOCH if mac else sheet.parent.epoch
        sheet["B2"].number_format, sheet["C2"].number_format = "h:mm", "[h]:mm"

    path = saved(tmp_path, change, [["job", "kiln", "cool", "due"], ["A", 1.25, 2.5, dt.datetime(2026, 6, 2, 1)]])
    shop = nwfsp.load(path, start="2026-06-01 00:00")
    assert (minutes(shop), shop.due.tolist()) == ([[1800, 3600]], [1500])


SUMS = ["Total", "Zwischensumme KW 3", "Sous-total", "Soma", "Hardwood total", ""]
RULES = ["Capacidad", "Kapazität pro Tag", "Set-up time", "Tempo di attrezzaggio", "Available minutes"]


@pytest.mark.parametrize("label", SUMS + RULES)
@pytest.mark.parametrize("turned", [False, True])
def test_rows_that_are_no_jobs(tmp_path, label, turned):
    rows = [*JOBS_SHEET[:3], [label, *np.sum(TIMES[:2], axis=0)], *JOBS_SHEET[3:]]
    content, direction = text(*(zip(*rows, strict=True) if turned else rows)), "machines" if turned else None
    if label in RULES:
        assert repr(label) in asked(tmp_path, content, rows=direction)
    else:
        shop, _ = read(tmp_path, content, rows=direction)
        assert minutes(shop) == TIMES and (label or "line") in shop.reading.ignored[0]


@pytest.mark.parametrize("name", ["Setup 2", "Media pack"])
def test_a_job_with_an_odd_name_stays(tmp_path, name):
    assert minutes(read(tmp_path, table().replace("Fir", name))[0]) == TIMES


@pytest.mark.parametrize(
    ("heading", "word"),
    [("Max lag (min)", "rule"), ("Max. Puffer", "rule"), ("Operators", "crew"), ("Durchlaufzeit", "result"),
     ("saw start", "result"), ("Temps d'attente", "result"), ("Tiempo de espera", "result")],
)  # fmt: skip
def test_columns_of_results_and_rules(tmp_path, heading, word):
    content = with_column(heading, [20, 30, 25, 18, 22], at=4)
    assert re.search(f"{re.escape(heading)}.*{word}", asked(tmp_path, content))
    assert minutes(read(tmp_path, content, column={"ignore": heading})[0]) == TIMES


def test_finish_is_a_result_only_if_it_can_be(tmp_path):
    assert "result" in asked(tmp_path, with_column("Finish", [70, 110, 150, 180, 220], at=4))
    assert read(tmp_path, with_column("Finish", [20, 30, 25, 18, 22], at=4))[0].num_machines == 4


def test_our_own_timetable_is_no_table_of_jobs(tmp_path):
    write_timetable(nwfsp.simulate(nwfsp.Instance(TIMES), range(5)), tmp_path / "plan.xlsx")
    with pytest.raises(nwfsp.InputError, match=r"a timetable that nwfsp wrote.*--order"):
        nwfsp.load(tmp_path / "plan.xlsx")


@pytest.mark.parametrize(
    "header",
    [["job,saw setup,saw run,coat set-up time,coat run time"], ["Auftrag,Rüstzeit saw,saw,Rüstzeit coat,coat"],
     ["job,Setup,saw,Setup,coat"], ["job,saw,,coat,", ",Setup,Run,Setup,Run"], None],
)  # fmt: skip
def test_pairs_of_setup_and_run(tmp_path, header):
    long = text(
        "job,machine,setup,run", "A,saw,1,10", "A,coat,2,20", "B,saw,3,30", "B,coat,4,40", "C,saw,5,50", "C,coat,0,60"
    )
    shop, notes = read(tmp_path, text(*header, "A,1,10,2,20", "B,3,30,4,40", "C,5,50,,60") if header else long)
    own = np.array([[1, 3, 5], [2, 4, 0]])
    expected = nwfsp.Instance([[10, 20], [30, 40], [50, 60]], np.repeat(own[:, None], 3, axis=1), initial_setup=own)
    assert (shop.fingerprint, shop.machine_names, notes) == (expected.fingerprint, ("saw", "coat"), "")


@pytest.mark.parametrize("corner", ["To \\ From", "nach/von", "vers \\ de", "A / Da"])
def test_a_corner_that_says_to_first(tmp_path, corner):
    shop, notes = read(tmp_path, table(), text([corner, *JOBS], *named(JOBS, np.transpose(SETUP))))
    assert (shop.setup[0].tolist(), notes) == (SETUP, "")


def test_due_dates_of_four_digits(tmp_path):
    shop, _ = read(
        tmp_path, with_column("Due", ["0730", "1015", "900", "", "0601"]), unit="min", start="2026-06-01 06:00"
    )
    assert shop.due[[0, 1, 2, 4]].tolist() == [90, 255, 180, 1]
    assert "7:30 on the clock" in asked(tmp_path, with_column("Due", [730, 1015, 900, 1200, 815]))


def test_every_role_can_be_overruled(tmp_path):
    book = {
        "O": [["Order", "Tag", "Thing", "Qty", "Lot", "Gate", "Due", "In", "Stars", "Weight"],
              ["x", "K1", "Stool", 1, 30, 50, 9, 5, 2, 70], ["x", "K2", "Desk", 1, 10, 60, 9, 0, 3, 80]],
        "P": [["Ref", "Family", "Wood", *PER_PIECE[0][1:]], ["Desk", "a", "oak", 1.5, 6],
              ["Stool", "a", "ash", 0.5, 2]],
        "S": [["from", "to", "time"], ["oak", "ash", 4], ["ash", "oak", 9]],
    }  # fmt: skip
    roles = {"job": "Tag", "product": "thing", "family": "Wood", "quantity": "Lot", "due": "Gate", "release": "In"}
    shop, notes = read(tmp_path, book, column=roles | {"weight": "Stars"})
    assert (shop.job_names, minutes(shop), shop.setup[0].tolist(), notes) == (
        ("K1", "K2"),
        WORKED_OUT[:2],
        [[0, 9], [4, 0]],
        "",
    )
    assert (shop.due.tolist(), shop.release.tolist(), shop.weights.tolist()) == ([50, 60], [5, 0], [2, 3])
    assert read(tmp_path, book, column=roles | {"weight": ""})[0].weights.tolist() == [1, 1]
    for column, cause in (("due=Gat", "did you mean 'Gate'"), ("dew=Gate", "unknown role"), ("Gate", "ROLE=HEADING")):
        with pytest.raises(nwfsp.InputError, match=cause):
            read(tmp_path, book, column=column)


def test_the_template_solves_as_it_stands_and_overwrites_nothing(here):
    cli("template", "my plan.xlsx")
    done, shop = cli("solve", "my plan.xlsx", "--algorithm", "fast", "--iterations", 5), nwfsp.load("my plan.xlsx")
    assert not done.stderr and "A107" not in shop.job_names
    assert [step.times for step in shop.jobs[3].operations] == [{"mix": 10}, {"shape": 12}, {"pack": 12}]
    assert shop.jobs[0].operations[2].times == {"bake 1": 28, "bake 2": 28}
    before = (here / "my plan.xlsx").read_bytes()
    assert (
        "exists" in cli("template", "my plan.xlsx", status=2).stderr and (here / "my plan.xlsx").read_bytes() == before
    )
