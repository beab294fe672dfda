"""The board's folder and its changes to the plant file, without a browser."""

import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import nwfsp
from nwfsp import InputError
from nwfsp.model.plan import lanes_of
from pipeline.board import folder as folders
from pipeline.board import plant
from pipeline.board.folder import Contents, Folder
from pipeline.board.opening import open_board
from pipeline.board.view import View
from tests.nwfsp.test_questions import DOUBTFUL, asked
from tests.support.driver import ROOT

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def folder():
    yield (found := Folder(Path("board")))
    found.close()


def viewed(folder, text):
    folder.save("a change", Contents(text.encode()))
    return View.of(folder.current)


def example(folder, name, start):
    return plant.described(folder, plant.with_keys(plant.imported(folder, str(ROOT / "examples" / name)), start=start))


def test_undo_and_redo_lose_no_state_and_keep_a_change_from_outside(folder):
    states = [Contents(b"a"), Contents(b"a", b"1"), Contents(b"b", b"2")]
    for state in states:
        folder.save("step", state)
    folder.current.plan.write_bytes(b"mine")
    for state in (*reversed(states), Contents(), Contents()):
        folder.travel(forward=False)
        assert folder.current.read() == state
    for state in (*states, Contents(b"b", b"mine")):
        folder.travel(forward=True)
        assert folder.current.read() == state


@pytest.mark.parametrize("writes", range(8))
def test_a_save_that_is_cut_off_leaves_the_old_pair_of_files_or_the_new_one(folder, monkeypatch, writes):
    folder.save("old", old := Contents(b"a", b"1"))
    write, left = folders._write, iter(range(writes))
    monkeypatch.setattr(folders, "_write", lambda *given: [next(left), write(*given)])
    try:
        folder.save("new", Contents(b"b", b"2"))
    except StopIteration:
        assert writes < 7
    monkeypatch.setattr(folders, "_write", write)
    assert (folder.step().title, folder.current.read()) == (("old", old) if writes < 4 else ("new", (b"b", b"2")))


def test_no_name_leads_out_of_the_folder_and_no_file_is_overwritten(folder):
    paths = [folder.keep(name, name.encode()) for name in ("../../a.csv", "/a.csv", "..", "a\\..\\b\0.csv", "x" * 999)]
    assert len(set(paths)) == 5 and all((folder.path / path).resolve().parents[2] == folder.path for path in paths)
    for name in ("../plan", "", "a/b", "x" * 99):
        with pytest.raises(InputError, match="give the scenario a name"):
            folder.scenario(name)
    Path("mine").mkdir()
    Path("mine/plan.csv").write_text("mine")
    with pytest.raises(InputError, match="is not a board's folder"):
        Folder(Path("mine"))


@pytest.mark.parametrize("case", DOUBTFUL)
def test_each_answer_to_each_question_settles_it(folder, case):
    asked(DOUBTFUL[case][0], **DOUBTFUL[case][1])
    text = plant.imported(folder, "saved.toml")
    (question,) = viewed(folder, text).questions
    for answer in question.answers:
        view = viewed(folder, plant.with_answers(folder, text, [answer]))
        assert view.shop, (answer, view.questions, view.error)


def closed_at(shop, machine, moment):
    (closed,) = (lane.closed for lane in lanes_of(shop) if lane.machine == machine)
    tick = (datetime.fromisoformat(moment) - shop.start).total_seconds() / 60 * 10**shop.decimals
    return bool(np.any((closed[:, 0] <= tick) & (tick < closed[:, 1])))


@pytest.mark.parametrize(
    ("name", "machine", "other"), [("orders.xlsx", "bake", "mix"), ("three_ovens.xlsx", "Deck oven", "Packer")]
)
def test_hours_are_added_for_one_machine_or_for_all_and_removed_again(folder, name, machine, other):
    text, sunday, monday = example(folder, name, "2027-01-11 04:00"), "2027-01-17 09:00", "2027-01-18 09:00"
    for is_open, day in ((True, 17), (False, 18)):
        for only in (machine, None):
            hours = plant.Hours(is_open, datetime(2027, 1, day, 8), datetime(2027, 1, day, 11), only)
            view = viewed(folder, changed := plant.with_hours(folder, text, hours))
            moment, other_moment = (sunday, monday) if is_open else (monday, sunday)
            assert (
                closed_at(view.shop, machine, moment)
                != is_open
                == closed_at(view.shop, other, moment.replace("09", "11" if is_open else "07"))
            )
            assert closed_at(view.shop, other, moment) == (is_open == bool(only))
            assert closed_at(view.shop, machine, other_moment) != is_open
            (entry,) = plant.entries(view.plant)
            assert closed_at(viewed(folder, plant.without(changed, view.plant, entry)).shop, machine, moment) == is_open


def test_an_extra_shift_brings_its_people(folder):
    hours = plant.Hours(True, datetime(2027, 1, 17, 4), datetime(2027, 1, 17, 8), people={"operators": 2})
    text = example(folder, "three_ovens.xlsx", "2027-01-11 04:00")
    before, after = (
        viewed(folder, each).shop.resources[0].capacity for each in (text, plant.with_hours(folder, text, hours))
    )
    assert [row for row in after[:30] if row not in before] == [(6 * 1440, 6 * 1440 + 240, 2)]


def test_an_added_order_counts_until_the_export_has_it(folder):
    row = {"Order": "rush", "product": "Rye", "Quantity": "60", "Due": "2026-04-13 11:00", "Status": "open"}
    text = plant.with_rows(folder, example(folder, "orders.xlsx", "2026-04-13 03:00"), [row])
    shop = viewed(folder, text).shop
    assert (shop.job_names[-1], shop.processing[-1].tolist(), shop.due[-1]) == ("rush", [20, 12, 60, 9], 480)
    newer = plant.with_file(folder, text, "file", "new.xlsx", (ROOT / "examples/orders-rush.xlsx").read_bytes())
    shop = viewed(folder, newer).shop
    assert shop.num_jobs == 11 and "the rows that were added for it do not count" in nwfsp.describe(shop)
    assert (
        "unknown heading in added: 'Amount'" in viewed(folder, plant.with_rows(folder, text, [{"Amount": "1"}])).error
    )


def test_an_export_that_cannot_be_read_loses_no_answer(folder):
    text = example(folder, "orders.xlsx", "2026-04-13 03:00")
    broken = plant.with_file(folder, text, "file", "orders.xlsx", b"PK\3\4 damaged")
    assert viewed(folder, broken).error and broken.partition("[[sheets]]")[2] == text.partition("[[sheets]]")[2]


def test_a_board_continues_and_takes_the_files_that_have_changed():
    def reopened():
        (board := open_board("plant.toml")).close()
        return board.view.shop, board.message.text

    for name in ("plant.toml", "export.csv"):
        shutil.copy(ROOT / "examples" / name, name)
    given = 'schedule = "mine.csv"\n' + Path("plant.toml").read_text()
    Path("plant.toml").write_text(given)
    first, _ = reopened()
    assert reopened()[1] == "" and "mine.csv" not in Path("plant-board/plant.toml").read_text()
    Path("export.csv").write_text(Path("export.csv").read_text().rstrip().rpartition("\n")[0])
    shop, news = reopened()
    assert shop.num_jobs == first.num_jobs - 1 and "new version of export.csv" in news
    Path("plant.toml").write_text(given.replace("06:00", "05:00"))
    shop, news = reopened()
    assert shop.start.hour == 5 and "new version of plant.toml" in news
