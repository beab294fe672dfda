"""A timetable on its way to a file and back: no work is lost, and no name or date comes back changed."""

import datetime as dt
import json
import os
import resource
import signal
import subprocess
import time
from unittest import mock

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.image import imread

import nwfsp
from nwfsp import write_timetable
from nwfsp.formats.plans.timetable import read_timetable
from tests.support.driver import NWFSP, cli, in_process, started, wait_for
from tests.support.week import START, cells_of, date, save

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
NEH = ("--algorithm", "neh")


@pytest.fixture
def jobs(here):
    (here / "jobs.csv").write_text("job,mix (min),bake (min)\nA,10,30\nB,10,20\n")
    return here


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("wk#7.csv", ["--schedule", "wk#7.csv"]),
        ("~/wk#7.csv", ["--schedule", "wk#7.csv"]),
        ("~/jobs.csv", ["--schedule", "jobs.csv"]),
        ("jobs.csv#1", ["--schedule", "~/jobs.csv"]),
        ("jobs.csv", ["--schedule", "link.csv"]),
        *(("jobs.csv", [own, "~/wk#7.csv", "--schedule", "wk#7.csv"]) for own in ("--setups", "--order", "--calendar")),
        ("jobs.csv", ["--command", '["cat", "wk#7.csv"]', "--schedule", "wk#7.csv"]),
    ],
)
def test_an_input_is_never_overwritten(jobs, monkeypatch, source, options):
    monkeypatch.setenv("HOME", str(jobs))
    (jobs / "wk#7.csv").write_text(text := (jobs / "jobs.csv").read_text())
    (jobs / "link.csv").symlink_to("jobs.csv")
    assert "is an input" in in_process("solve", source, *NEH, *options, status=2).stderr
    assert (jobs / "wk#7.csv").read_text() == (jobs / "jobs.csv").read_text() == text


@pytest.mark.parametrize(
    ("option", "name"), [("--schedule", "plan.csv"), ("--schedule", "plan.xlsx"), ("--gantt", "plan.png")]
)
def test_a_write_that_fails_leaves_the_previous_file(here, option, name):
    in_process("solve", "ta001", *NEH, option, name)
    before = (here / name).read_bytes()
    done = subprocess.run(
        [NWFSP, "solve", "ta002", *NEH, option, name],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and f"error: {name}: File too large" in done.stderr and "makespan" in done.stdout
    assert (here / name).read_bytes() == before and os.listdir(here) == [name]


def test_a_file_keeps_its_mode_and_a_link_its_target(jobs):
    (jobs / "shared.csv").touch(0o640)
    (jobs / "plan.csv").symlink_to("shared.csv")
    in_process("solve", "jobs.csv", *NEH, "--schedule", "plan.csv")
    assert (jobs / "plan.csv").is_symlink() and (jobs / "shared.csv").stat().st_mode & 0o777 == 0o640
    assert (jobs / "shared.csv").read_text().startswith("position,job")


_SEARCH = """
def search(instance, budget, rng):
    while not budget.exhausted():
        if instance.name != "warm-up" and budget.iterations == 1:
            open("begun", "w").close()
    return range(instance.num_jobs)[::-1]
"""
_STUBBORN = _SEARCH.replace("not budget.exhausted()", "budget.exhausted() is not None and instance.name != 'warm-up'")


@pytest.mark.parametrize("kind", ["compiled", pytest.param("front", marks=pytest.mark.slow), "function", "program"])
def test_ctrl_c_writes_the_best_plan_so_far(here, kind):
    (here / "mine.py").write_text(_SEARCH)
    options = {
        "compiled": ["--algorithm", "igbs"],
        "front": ["--algorithm", "igbs", "--objective", "makespan,flowtime"],
        "function": ["--algorithm", "mine.py:search"],
        "program": ["--command", json.dumps(["sh", "-c", f"seq -s ' ' 50 -1 1; touch {here}/begun; sleep 9999"])],
    }[kind]
    if is_ours := kind in ("compiled", "front"):
        in_process("solve", "SSD50_ta051", *options, "--iterations", 1)  # so that nothing is left to compile
    with started("solve", "SSD50_ta051", *options, "--time-limit", 9999, "--schedule", "plan.csv") as process:
        wait_for(lambda: _is_searching(process) if is_ours else (here / "begun").exists())
        process.send_signal(signal.SIGINT)
        said = process.finish(130)
    values = json.loads(in_process("check", "SSD50_ta051", "--order", "plan.csv", "--json").stdout)["values"]
    assert "Stopping the search" in said and f" {values['makespan']} " in said
    neh = nwfsp.solve(shop := nwfsp.load("SSD50_ta051"), "neh").makespan
    assert (
        values["makespan"] == nwfsp.makespan(shop, range(49, -1, -1))
        if not is_ours
        else values["makespan"] < 1.05 * neh
    )


def _is_searching(process):
    """It has read its instance, and has then used two seconds of CPU time."""
    if "Read " not in process.said():
        return False
    with open(f"/proc/{process.pid}/stat") as file:
        used = int(file.read().rpartition(")")[2].split()[11]) / os.sysconf("SC_CLK_TCK")
    return used - vars(process).setdefault("read_at", used) > 2


def test_a_second_ctrl_c_ends_a_search_that_does_not_listen(here):
    (here / "mine.py").write_text(_STUBBORN)
    with started("solve", "ta001", "--algorithm", "mine.py:search", "--schedule", "plan.csv") as process:
        wait_for((here / "begun").exists)
        process.send_signal(signal.SIGINT)
        wait_for(lambda: "Press Ctrl-C again" in process.said())
        time.sleep(0.2)
        assert process.poll() is None
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.finish(130) and not (here / "plan.csv").exists()


NAMES = [
    "#N/A",
    "#REF!",
    "'=A1",
    "=A1",
    "''+1",
    "'plain",
    "-5",
    "@x",
    "007",
    'a,"b";c',
    "TRUE",
    "_x000D_",
    "a_x005F_b",
    "日本",
]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_odd_names_survive_a_round_trip(here, suffix):
    names = [*NAMES, *["a\ufffeb", "\uffff"] * (suffix == "csv")]
    save("jobs.csv", [["job", "product", "'=mix", "#N/A"], *([name, name, 2, 3] for name in ["first", *names, "last"])])
    save(
        "cleans.csv",
        [["from", "to", "time"], *([a, b, 1] for a in ["first", *names, "last"] for b in ["first", *names, "last"])],
    )
    table = ["jobs.csv", "--setups", "cleans.csv", "--machines", "'=mix,#N/A", "--diagonal=ignore", "--json"]
    first = json.loads(in_process("solve", *table, *NEH, "--schedule", f"plan.{suffix}").stdout)
    assert list(dict.fromkeys(read_timetable(here / f"plan.{suffix}").jobs)) == first["jobs"]
    in_process("check", *table, "--order", f"plan.{suffix}")
    compared = json.loads(in_process("solve", *table, *NEH, "--order", f"plan.{suffix}").stdout)
    assert compared["given_order"]["saving"] == 0
    again = json.loads(in_process("solve", *table, *NEH, "--order", f"plan.{suffix}", "--now", 30).stdout)
    assert again["jobs"] == first["jobs"] and again["changes"]["kept"] == first["jobs"][:8]
    assert not any(again["changes"][key] for key in ("new", "moved", "finished", "dropped"))


def test_a_name_that_no_workbook_can_hold_is_refused_before_the_search(here):
    save("jobs.csv", [["job", "mix"], ["a\uffffb", 1]])
    done = in_process("solve", "jobs.csv", "--schedule", "plan.xlsx", status=2)
    assert "'a\\uffffb' has the character U+FFFF" in done.stderr and not done.stdout
    with pytest.raises(nwfsp.InputError, match="U\\+FFFF"):
        write_timetable(nwfsp.simulate(nwfsp.load("jobs.csv"), [0]), here / "plan.xlsx")
    in_process("solve", "jobs.csv", *NEH, "--gantt", "plan.svg")
    assert "a\ufffdb" in (here / "plan.svg").read_text() and sorted(os.listdir(here)) == ["jobs.csv", "plan.svg"]


def test_more_rows_than_excel_holds_are_refused_before_the_search(here):
    with mock.patch("nwfsp.solve", pytest.fail):
        done = in_process("solve", "gen_2048x512_1", "--schedule", "plan.xlsx", status=2)
    assert "1,048,577 rows, and Excel holds 1,048,576" in done.stderr


SPELLINGS = {
    "uk": lambda own: f"{own:%d/%m/%Y %H:%M}",
    "us": lambda own: f"{own.month}/{own.day}/{own.year} {own.hour}:{own:%M}",
    "us with am": lambda own: f"{own.month}/{own.day}/{own:%y %I:%M %p}",
    "german": lambda own: f"{own:%d.%m.%Y %H:%M}",
    "finnish": lambda own: f"{own.day}.{own.month}.{own.year} {own.hour}.{own:%M}",
    "hungarian": lambda own: f"{own:%Y. %m. %d.} {own.hour}:{own:%M}",
    "chinese": lambda own: f"{own.year}/{own.month}/{own.day} {own.hour}:{own:%M}",
}


def saved_again(spelling):
    header, *body = cells_of("plan.csv")
    for cells in body:
        for at, heading in enumerate(header):
            is_date = heading.endswith("_at")
            cells[at] = (
                SPELLINGS[spelling](dt.datetime.fromisoformat(cells[at])) if is_date else cells[at].replace(".", ",")
            )
    save("excel.csv", [header, *body], delimiter=";")


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_numbers_settle_day_and_month_of_a_timetable_that_excel_saved_again(here, spelling):
    (here / "jobs.csv").write_text(
        "job,qty,mix (min),pack (pcs/h)\n" + "".join(f"K{n},1000,30,2600\n" for n in range(5))
    )
    shifts = ["jobs.csv", "--shifts", "Mon-Fri 06:00-07:30", *NEH]
    in_process("solve", *shifts, "--start", "2027-02-03 06:00", "--schedule", "plan.csv")
    saved_again(spelling)
    ours, theirs = read_timetable(here / "plan.csv"), read_timetable(here / "excel.csv")
    assert (theirs.start, theirs.unit) == (dt.datetime(2027, 2, 3, 6), "min") and (theirs.times == ours.times).all()
    in_process("solve", *shifts, "--order", "excel.csv", "--now", "2027-02-04 06:10", "--schedule", "new.csv")
    assert cells_of("new.csv") == cells_of("plan.csv")


@pytest.mark.parametrize("spelling", ["uk", "us"])
def test_within_one_day_it_takes_now_or_the_start_to_settle_them(jobs, spelling):
    in_process("solve", "jobs.csv", *NEH, "--start", START, "--schedule", "plan.csv")
    saved_again(spelling)
    in_process("solve", "jobs.csv", *NEH, "--order", "excel.csv", "--now", date(5), "--schedule", "new.csv")
    assert cells_of("new.csv") == cells_of("plan.csv")
    check = ["check", "jobs.csv", "--order", "excel.csv", "--shifts", "Mon 06:00-08:00"]
    assert "--start" in in_process(*check, status=2).stderr
    assert "no violations" in in_process(*check, "--start", START).stdout


def install_a_font(path, letter):
    """Its only letter is a large black square."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000, isTTF=True)
    pen.moveTo((0, 0))
    for corner in ((0, 3000), (3000, 3000), (3000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "square"])
    builder.setupCharacterMap({ord(letter): "square"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (500, 0), "square": (3000, 0)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Square", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    path.parent.mkdir(parents=True)
    builder.save(path)


def test_a_chart_uses_a_font_that_has_the_names_or_says_which_to_install(here):
    letter = "\U00030001"  # a Chinese character that is too rare for the usual fonts
    save("jobs.csv", [["job", "mix"], [letter, 1]])
    env = {"XDG_DATA_HOME": str(here), "MPLCONFIGDIR": str(here / "matplotlib")}
    assert "fonts-noto-cjk" in cli("solve", "jobs.csv", *NEH, "--gantt", "boxes.png", env=env).stderr
    install_a_font(here / "fonts/square.ttf", letter)
    assert "font" not in cli("solve", "jobs.csv", *NEH, "--gantt", "plan.png", env=env).stderr
    before, after = ((imread(name)[:, :, :3] == 0).all(axis=2).sum() for name in ("boxes.png", "plan.png"))
    assert after > before + 2000
