import csv

import openpyxl
import pytest
from matplotlib.figure import Figure

import nwfsp
from nwfsp import draw_gantt, write_timetable
from tests.support import oracle

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")

JOBS = "job,product,cut,sew\nRöck,red,1.5,2\nCoat,blue,3,4.25\nHat,red,5,6\n"
TIMES = [[1.5, 2], [3, 4.25], [5, 6]]
BETWEEN = [[0, 7, 0], [8, 0, 8], [0, 7, 0]]


def load(folder, jobs, setups=None):
    for name, content in (("jobs.csv", jobs), ("setups.csv", setups or "")):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return nwfsp.load(folder / "jobs.csv", folder / "setups.csv" if setups else None)


@pytest.mark.parametrize(
    "content",
    [
        JOBS,
        JOBS.encode("utf-8-sig"),
        JOBS.encode("cp1252"),
        JOBS.replace(",", "\t").encode("utf-16"),
        JOBS.replace("\n", "\r\n"),
        JOBS.replace(",", ";").replace(".", ","),
        "sep=;\n" + JOBS.replace(",", ";"),
        JOBS.replace("1.5", '"1,5"').replace("4.25", '"4,25"'),
        JOBS.replace(",", " , ").replace("job", "JOB").replace("product", "Product"),
        "Plan for week 12,,,\n,,,\n" + JOBS.replace("\n", "\n\n"),
        "Plan, week 12\n" + JOBS.replace("\n", ",,\n"),
        "".join(f",{line}\n" for line in JOBS.splitlines()),
        JOBS.replace("cut,sew", "1,2"),
        "job,cut,due date,sew\nRöck,1.5,9,2\nCoat,3,9,4.25\nHat,5,9,6",
    ],
)
def test_a_table_as_people_save_it(tmp_path, content):
    shop = load(tmp_path, content)
    assert shop.fingerprint == nwfsp.Instance(TIMES).fingerprint and shop.job_names == ("Röck", "Coat", "Hat")


def test_a_code_page_can_be_chosen(tmp_path, monkeypatch):
    content = "job,cut\nХлеб,4\n".encode("cp1251")  # noqa: RUF001
    assert load(tmp_path, content).job_names == ("Õëåá",)  # as Windows-1252
    monkeypatch.setenv("NWFSP_ENCODING", "cp1251")
    assert load(tmp_path, content).job_names == ("Хлеб",)


def test_numbered_jobs_on_one_machine_are_no_size_line(tmp_path):
    assert load(tmp_path, "job\tcut\n1\t1\n2\t5\n").processing.tolist() == [[1], [5]]


@pytest.mark.parametrize(
    ("setups", "expected"),
    [
        ("from,to,time\nred,blue,7\nBLUE,red,8\n", [BETWEEN, BETWEEN]),
        ("Setups\nTo;From;Time\nCoat;Röck;7\nCoat;Hat;7\nRöck;Coat;8\nHat;Coat;8\n*;*;0\n", [BETWEEN, BETWEEN]),
        ("from,to,machine,time\nred,blue,sew,7\nblue,red,sew,8\n", [[[0] * 3] * 3, BETWEEN]),
        ("from,to,machine,time\nred,blue,,7\nblue,red,,8\nred,blue,cut,0\nblue,red,cut,0\n", [[[0] * 3] * 3, BETWEEN]),
        (",blue,red\nred,7,-\nblue,,8\n", [BETWEEN, BETWEEN]),
        ("from/to,Röck,Coat,Hat\nRöck,0,7,0\nCoat,8,0,8\nHat,0,7,0\n", [BETWEEN, BETWEEN]),
        ("cut\n,red,blue\nred,0,0\nblue,0,0\nsew\n,red,blue\nred,0,7\nblue,8,0\n", [[[0] * 3] * 3, BETWEEN]),
        ("from,to,time\nred,red,0.5\n", [[[0, 0, 0.5], [0, 0, 0], [0.5, 0, 0]]] * 2),
    ],
)
def test_setups_as_rows_or_matrices(tmp_path, setups, expected):
    assert load(tmp_path, JOBS, setups).fingerprint == nwfsp.Instance(TIMES, expected).fingerprint


@pytest.mark.parametrize(
    ("jobs", "setups", "cause"),
    [
        (JOBS.replace("3,4.25", "?,4.25"), None, "jobs.csv, line 3: .*'Coat' on 'cut' is '.'"),
        (JOBS.replace("1.5,2", ","), None, "line 2: .*has no time on any machine"),
        (JOBS.replace("1.5,2", "a,b"), None, "line 2: .*not a number"),
        (JOBS.replace("5,6", "-5,6"), None, "line 4: .*negative"),
        (JOBS.replace("Hat", "coat"), None, "line 4: .*repeated from line 3"),
        (JOBS + "Alles,x,9.5,12.25\n", None, "line 5: .*sum"),
        (JOBS.replace("1.5", "1,5"), None, "line 2: the row has 5 cells"),
        ("job;cut\nA;1.234\nB;2\n", None, "line 2: .*may or may not be a thousand"),
        ("job;cut\nA;1.5\nB;2,5\n", None, "line 3: .*decimal mark"),
        ("job,cut\nA,0:45\nB,2\n", None, "line 2: .*not a number"),
        (JOBS, "from,to,time\nred,bleu,7\n", "setups.csv, line 2: unknown product 'bleu'; did you mean 'blue'"),
        (JOBS, "from,to,machine,time\nred,blue,saw,7\n", "line 2: unknown machine 'saw'"),
        (JOBS, "from,to,time\nred,blue,7\nred,blue,8\n", "line 3: .*given twice"),
        (JOBS, "from,to,time,machin\nred,blue,7,cut\n", "'machin'"),
        (JOBS, ",red,blue\nred,0,7\n", "no changeover is listed from 'blue' to 'red'"),
        (JOBS, ",red,blue\nred,0\nblue,8,0\n", "no changeover is listed from 'red' to 'blue'"),
    ],
)
def test_nothing_is_misread_silently(tmp_path, jobs, setups, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        load(tmp_path, jobs, setups)


def test_a_workbook_with_setups_on_a_second_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Week 12"],
        [],
        ["job", "product", "cut", "sew"],
        [1, "red", 1.1 + 0.4, 2],
        [2, "blue", 3, "4.25"],
        [3, "red", 5, 6],
    ):
        book.active.append(row)
    book.create_sheet("Notes", 0).append(["call the dyer"])
    sheet = book.create_sheet("Sheet3")
    for row in ([None, "red", "blue"], ["red", 0, 7], ["blue", 8, 0]):
        sheet.append(row)
    book.save(tmp_path / "misnamed.csv")
    assert nwfsp.load(tmp_path / "misnamed.csv").fingerprint == nwfsp.Instance(TIMES, [BETWEEN] * 2).fingerprint


def test_outputs_hold_the_simulated_times_and_names_stay_text(tmp_path):
    shop = nwfsp.Instance(TIMES, [BETWEEN] * 2, job_names=["=A1", "$\\x$", "<b>"], machine_names=["@cut", "sew"])
    schedule, expected = nwfsp.simulate(shop, [0, 1, 2]), oracle.timetable(shop, [0, 1, 2])
    times = [(start / 100, end / 100) for row in expected for start, end in row]

    write_timetable(schedule, tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert [(float(row["start"]), float(row["end"])) for row in rows] == times
    assert (rows[0]["job"], rows[0]["machine"], rows[2]["setup"]) == ("'=A1", "'@cut", "7")
    assert all(float(row["setup_start"]) + float(row["setup"]) == float(row["start"]) for row in rows)

    write_timetable(schedule, tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    assert [row[-2:] for row in sheet.iter_rows(min_row=2, values_only=True)] == times
    assert (sheet["B2"].value, sheet["B2"].data_type) == ("=A1", "s")

    for suffix, mark in ((".png", b"PNG"), (".pdf", b"%PDF"), (".svg", b"&lt;b&gt;")):
        draw_gantt(schedule, tmp_path / f"chart{suffix}")
        assert mark in (tmp_path / f"chart{suffix}").read_bytes()


def test_the_bars_of_a_gantt_chart(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    shop = nwfsp.Instance([[2, 3], [4, 1]], [[[0, 1.5], [0, 0]], [[0, 1], [0, 0]]])
    draw_gantt(nwfsp.simulate(shop, [0, 1]), tmp_path / "chart.png")
    bars = [[tuple(path.get_extents().intervalx) for path in lane.get_paths()] for lane in drawn[0].axes[0].collections]
    assert bars == [[(0, 2), (3.5, 7.5)], [(0, 0), (2, 3.5)], [(2, 5), (7.5, 8.5)], [(2, 2), (6.5, 7.5)]]
