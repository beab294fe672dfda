"""Skips, shifts and stops as people write them."""

import datetime as dt

import numpy as np
import pytest
from matplotlib.figure import Figure

import nwfsp
from nwfsp import draw_gantt
from nwfsp.formats.cells.week import weekdays
from nwfsp.output.export import write_ruiz
from pipeline.experiment.planned import PlannedInstance
from pipeline.problems import flowshop_copies as copies
from pipeline.store import Store
from tests.nwfsp.test_reading import read, text
from tests.support.driver import cli, stored
from tests.support.plant_oracle import Given

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
PAINT = "job,spray,kiln\nRed,5,8\nPrimer,5,{}\nWhite,5,8\n"
FLUSH = "from,to,machine,time\nRed,White,kiln,30\nWhite,Red,kiln,30\n"
JOBS = [["job", "saw (min)", "coat (min)"], ["A", 50, 30], ["B", 20, 70], ["C", 40, 10]]
MONDAY = "2026-06-01 00:00"


@pytest.mark.parametrize(
    ("cell", "options", "makespan", "word"),
    [("", {}, 51, "'Primer' on 'kiln'"), ("-", {}, 51, None), ("N/A", {}, 51, None), ("0", {}, 51, "skips the machine"),
     ("0", {"zero": "skip"}, 51, None), ("0", {"zero": "pass"}, 26, None)],
)  # fmt: skip
def test_a_job_that_skips_a_machine_does_not_clean_it(tmp_path, cell, options, makespan, word):
    shop, notes = read(tmp_path, PAINT.format(cell), FLUSH, unlisted_setups=0, **options)
    assert nwfsp.solve(shop, iterations=0).makespan == makespan and (word in notes if word else not notes)
    assert ("; 1 skip." in nwfsp.describe(shop)) == (makespan == 51)


def test_a_zero_takes_its_turn_where_there_are_no_setups(tmp_path):
    shop, notes = read(tmp_path, PAINT.format(0))
    assert shop.fingerprint == nwfsp.Instance([[5, 8], [5, 0], [5, 8]]).fingerprint and "still visits" in notes


def test_operations_that_a_job_lacks_are_skips(tmp_path):
    shop, _ = read(
        tmp_path, text("job,machine,time", "A,saw,1", "A,coat,2", "B,saw,4", "B,drill,5", "C,drill,6", "C,coat,7")
    )
    assert shop.machine_names == ("saw", "drill", "coat") and shop.processing.tolist() == [
        [1, 0, 2],
        [4, 5, 0],
        [0, 6, 7],
    ]
    assert (shop.visits == (shop.processing > 0)).all()


def open_hours(shop, machine, days=8):
    """From the start, in hours."""
    edges = np.array([0, *shop.closed[machine].ravel(), 10**9]).reshape(-1, 2) / 60
    return [(a, min(b, 24 * days)) for a, b in edges.tolist() if a < min(b, 24 * days)]


def daily(days, *spans):
    return [(24 * day + a, 24 * day + b) for day in days for a, b in spans]


WORKDAYS = [0, 1, 2, 3, 4, 7]


@pytest.mark.parametrize(
    ("shifts", "expected"),
    [
        ("Mon-Fri 06:00-22:00", daily(WORKDAYS, (6, 22))),
        (["Mo-Fr 6-14", "Montag bis Freitag 14:00 \u2013 22:00 Uhr"], daily(WORKDAYS, (6, 22))),
        ("weekdays 06:00-12:00, 12:30-14:00", daily(WORKDAYS, (6, 12), (12.5, 14))),
        ("lun-ven 6h-14h30; sam 8am-12pm", sorted(daily(WORKDAYS, (6, 14.5)) + daily([5], (8, 12)))),
        ("Sun, Tue 22:00-06:00", [(0, 6), (46, 54), (166, 174)]),
        ("Fri 22:00-02:00, 02:30-06:00", [(118, 122), (122.5, 126)]),
        ("Sat-Mon: 00:00-24:00", [(0, 24), (120, 192)]),
        ("06:00-06:00", [(0, 192)]),
        (["08:00-12:00", "saw: Wed 09:00-11:00", "coat: Wed 09:00-11:00"], [(57, 59)]),
    ],
)
def test_shifts(tmp_path, shifts, expected):
    shop, _ = read(tmp_path, text(*JOBS), shifts=shifts, start=MONDAY)
    assert open_hours(shop, 0) == open_hours(shop, 1) == expected


@pytest.mark.parametrize(
    "days", ["Tue-Thu", "Di-Do", "mar. au jeu.", "mar, mié y jue", "terça-feira a quinta-feira", "Mar-Gio"]
)
def test_days_in_six_languages(days):
    assert weekdays(days) == [1, 2, 3]


SHIFTS = [
    ["Shift", "Days", "From", "To"],
    ["Early", "Mon-Wed", dt.time(6), dt.time(14)],
    ["Late", "Mon", "14:00", "22:00"],
]
USUAL = [(6, 22), (30, 38), (54, 62)]
BOOKS = {
    "shifts": ({}, USUAL, USUAL),
    "a holiday": ({"Holidays": [["Date", "Name"], [dt.date(2026, 6, 2), "Fair"]]}, USUAL[::2], USUAL[::2]),
    "whole days": ({"Sheet9": [["From", "To"], ["2026-06-01", dt.date(2026, 6, 2)]]}, USUAL[2:], USUAL[2:]),
    "downtime": (
        {
            "Wartung": [
                ["Maschine", "Von", "Bis", "Grund"],
                ["coat", dt.datetime(2026, 6, 1, 9), "2026-06-02 07:00", "Öl"],
            ]
        },
        USUAL,
        [(6, 9), (31, 38), (54, 62)],
    ),
    "a day and its hours": (
        {"Stops": [["Date", "Start", "End", "Machine"], ["3 Jun 2026", "06:00", "08:00", "saw, coat"]]},
        *[[*USUAL[:2], (56, 62)]] * 2,
    ),
    "breaks": (
        {"Pauses": [["Jour", "Début", "Fin"], ["mardi", "10h", "10h30"]]},
        *[[(6, 22), (30, 34), (34.5, 38), (54, 62)]] * 2,
    ),
    "own shifts and overtime": (
        {
            "Calendar": [
                ["machine", "day", "hours", "note"],
                ["saw", "Tue", "7-13", ""],
                ["", "2026-06-06", "8-12", "overtime"],
            ]
        },
        [(31, 37), (128, 132)],
        [*USUAL, (128, 132)],
    ),
}


@pytest.mark.parametrize("case", BOOKS)
def test_a_calendar_in_sheets(tmp_path, case):
    sheets, saw, coat = BOOKS[case]
    shop, notes = read(tmp_path, {"Shifts": SHIFTS, "Orders": JOBS} | sheets, start=MONDAY)
    assert (open_hours(shop, 0, 7), open_hours(shop, 1, 7), notes) == (saw, coat, "")


def test_a_calendar_file_replaces_the_sheets(tmp_path):
    (tmp_path / "hours.csv").write_text("Días;Desde;Hasta\nlunes;7:00;15:00\n;2026-06-08 00:00;2026-06-08 09:00\n")
    book = {"Orders": JOBS, "Shifts": SHIFTS}
    shop, _ = read(tmp_path, book, start=MONDAY, calendar=tmp_path / "hours.csv")
    assert open_hours(shop, 0) == [(7, 15), (177, 183)] and "open 8 h a week, 1 stop" in nwfsp.describe(shop)
    assert not read(tmp_path, book, calendar="none")[0].is_plant


def test_weekly_shifts_outlast_the_worst_order(tmp_path):
    """Each job waits a week for its setup, and another for itself; and the plant is shut for a year."""
    (tmp_path / "stop.csv").write_text("from,to\n2026-07-01,2027-07-01\n")
    jobs = text("job,product,kiln (h)", *([f"K{n}", "pot", 1] for n in range(30)))
    shop, _ = read(
        tmp_path,
        jobs,
        "from,to,time (h)\npot,pot,1",
        start=MONDAY,
        shifts="Wed 09:20-10:20",
        calendar=tmp_path / "stop.csv",
    )
    plan = nwfsp.simulate(shop, range(30))
    assert shop.unit == "min" and set(plan.start[:, 0] % 10080) == set(plan.setup_start[1:, 0] % 10080) == {3440}
    assert plan.makespan // 10080 == 58 + 53


@pytest.mark.parametrize(
    ("sheets", "options", "cause"),
    [
        ({}, {"shifts": "Mon 06:00-07:25"}, "'B' takes 90 min .* longest stretch of open hours is 85 min"),
        ({}, {"shifts": ["saw: 06:00-08:00", "coat: 12:00-20:00"]}, "'A' takes 80 min .* Nor do B, C"),
        (
            {"Setups": [["from", "to", "time"], ["A", "B", 500]]},
            {"shifts": "6-14"},
            "setup of saw for 'B' takes 500 min",
        ),
        ({}, {"shifts": "Mon-Fri"}, "write days and then hours"),
        ({}, {"shifts": "Mon 6-14 Tue 8-12"}, "write days and then hours"),
        ({}, {"shifts": "Mon-Fry 6-14"}, "names no days"),
        ({}, {"shifts": "Do 6-14"}, "names no days"),
        ({}, {"shifts": "Mon 06:00-25:00"}, "not a time of day"),
        ({}, {"shifts": "oven: 6-14"}, "unknown machine 'oven'"),
        ({"Shifts": SHIFTS}, {"start": None}, "--start"),
        ({"Shifts": [*SHIFTS, ["Night", "Thu", "22:00"]]}, {}, "line 4: from '22:00' to ''"),
        ({"Shifts": [["Days", "From", "To", "Break"], ["Mon", "6:00", "14:00", "0:30"]]}, {}, "a row of its own"),
        ({"Stops": [["From", "To"], ["2026-06-03 10:00", "2026-06-02 10:00"]]}, {}, "not after it begins"),
        ({"Stops": [["From", "To"], ["03/06/2026", "04/06/2026"]]}, {}, "could be swapped"),
        (
            {"Stops": [["From", "To"], ["2026-06-03", "9999-12-30"]], "Shifts": [SHIFTS[0], *SHIFTS[1:] * 9]},
            {},
            "check its dates",
        ),
    ],
)
def test_hours_that_cannot_be_kept_are_refused(tmp_path, sheets, options, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        read(tmp_path, {"Orders": JOBS} | sheets, **{"start": MONDAY} | options)


def test_a_plant_survives_a_stored_copy_and_an_export(tmp_path):
    for seed in range(32):
        shop = Given.at_random(seed).instance(4)
        planned = PlannedInstance("x", "files", 5, shop.num_machines, shop.decimals, shop.dated_fingerprint, False)
        write_ruiz(shop, tmp_path / "shop.txt")
        for again in (copies.build(planned, copies.pack(shop)), nwfsp.load(tmp_path / "shop.txt")):
            assert again.dated_fingerprint == shop.dated_fingerprint


def test_the_chart_has_a_panel_for_each_day_with_work_and_shades_closed_hours(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    shop, _ = read(tmp_path, text(*JOBS).replace("40,10", "40,-"), shifts="Mon, Thu 06:00-08:00", start=MONDAY)
    draw_gantt(nwfsp.simulate(shop, [0, 1, 2]), tmp_path / "chart.png")
    assert [axes.get_title("left") for axes in drawn[0].axes] == ["Monday 01 June 2026", "Thursday 04 June 2026"]
    work, _, closed = (
        [tuple(p.get_extents().intervalx) for p in own.get_paths()] for own in drawn[0].axes[1].collections[3:]
    )
    assert work == [(4700, 4770)] and closed == [(480, 4680)]


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_study_of_a_plant_runs_and_is_verified_from_its_copies(here):
    (here / "in").mkdir()
    (here / "in/paint.csv").write_text(PAINT.format("-")), (here / "in/flush.csv").write_text(FLUSH)
    (here / "in/hours.csv").write_text("Shifts\ndays,from,to\ndaily,00:00,00:45\n")
    (here / "in/mine.py").write_text(
        "def mine(instance, budget, rng):\n    return instance.visits.sum(axis=1).argsort()"
    )
    (here / "in/e.toml").write_text(
        f'instances = [{{ file = "paint.csv", setups = "flush.csv" }}]\nunit = "min"\nstart = "{MONDAY}"\n'
        'calendar = "hours.csv"\n[studies.s]\niterations = 5\nalgorithms = ["fast", "bih", "mine.py:mine"]'
    )
    assert "mine does not take skipped machines" in cli("run", "in/e.toml", "--out", "out", "--no-report").stderr
    assert stored("out").set_index("algorithm")["value"][["plant_anneal", "mine"]].tolist() == [1453, 1478]
    (here / "in").rename("gone")
    assert "3 runs verified, 0 faults" in cli("verify", "out").stdout and Store.open("out").plan.instances[0].is_plant
