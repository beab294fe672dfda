import gzip

import numpy as np
import pytest
from hypothesis import given

import nwfsp
from nwfsp.formats.cells.text import read_bytes
from nwfsp.model.limits import NO_DUE
from nwfsp.output.export import write_atsp, write_ruiz
from tests.support import oracle

TIMES = [[5, 7], [3, 0], [9, 4]]
SETUP = [[[0, 1, 2], [3, 0, 4], [5, 6, 0]], [[0, 7, 8], [9, 0, 1], [2, 3, 0]]]
PAIRS = "3 2\n 0 5 1 7\n 0 3 1 0\n 0 9 1 4\n"
RUIZ = PAIRS + "SSD\nM0\n0 1 2\n3 0 4\n5 6 0\nM1\n0 7 8\n9 0 1\n2 3 0\n"
BARE = "3\n2\n5\t7\t\n3\t0\t\n9\t4\t\n"
TAILLARD = (
    "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
    " 3 2 12345 30 20\nprocessing times :\n 5 3 9\n 7 0 4\n"
)
ORLIB = (
    "A collection.\n +++\n instance one\n +++\n A 3x2 shop\n"
    + PAIRS
    + " +++\n instance two\n +++\n Tiny\n 1 1\n 0 8\n +++ END\n"
)


def load(folder, content, pick=""):
    (folder / "shop.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return nwfsp.load(f"{folder / 'shop.txt'}{pick}")


@pytest.mark.parametrize(
    ("text", "setup"),
    [
        (PAIRS, None),
        (RUIZ, SETUP),
        (RUIZ.lower(), SETUP),
        (BARE, None),
        (BARE + "0 1 2\n3 0 4\n5 6 0\n\n0 7 8\n9 0 1\n2 3 0\n", SETUP),
        (TAILLARD, None),
        ("My shop\n\n" + PAIRS, None),
    ],
)
@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", " \r\n\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: f"\ufeff{text}".encode("utf-16-be"),
    ],
)
def test_layouts(tmp_path, text, setup, saved):
    assert load(tmp_path, saved(text)).fingerprint == nwfsp.Instance(TIMES, setup).fingerprint


def test_one_of_several_is_picked_by_position_or_name(tmp_path):
    assert load(tmp_path, TAILLARD + TAILLARD.replace("7 0 4", "7 1 4"), "#2").processing[1, 1] == 1
    assert load(tmp_path, ORLIB, "#TWO").processing.tolist() == [[8]]
    assert [shop.name for shop in nwfsp.load_all(tmp_path / "shop.txt")] == ["shop#one", "shop#two"]
    for pick, cause in (("", "holds 2 instances"), ("#3", "from #1 to #2")):
        with pytest.raises(nwfsp.InputError, match=cause):
            load(tmp_path, ORLIB, pick)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PAIRS.replace("0 3 1 0", "1 3 0 0"), "line 3: this is a job shop"),
        (PAIRS.replace("0 3", "0 -3"), "line 3: '-3' is a negative time"),
        (PAIRS.replace("0 3", "0 x"), "line 3: 'x' is not a time"),
        (PAIRS.replace("1 0\n", "1\n"), "line 3: .* 3 numbers, not 4"),
        (PAIRS + " 0 1 1 1\n", "line 5: expected the numbers of jobs"),
        (RUIZ[:-6], "line 12: .* end after 2 of 3 rows"),
        (RUIZ.replace("M1", "M4"), "line 10: expected the setups of M1"),
        (TAILLARD + " 1 2 3\n", "line 6: there are more rows"),
        ("999999999 20\n0 1\n", "line 1: .* limit"),
        ("", "is empty"),
        (b"\x89PNG\0\0\1\2\3", "not a text file"),
        (gzip.compress(RUIZ.encode(), mtime=0)[:-12], "damaged gzip"),
    ],
)
@pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
def test_faults_name_the_file_the_line_and_the_cause(tmp_path, content, cause):
    with pytest.raises(nwfsp.InputError, match=f"shop.txt.*{cause}"):
        load(tmp_path, content)


def test_the_size_limit_applies_after_unpacking(tmp_path):
    (tmp_path / "zeros.gz").write_bytes(gzip.compress(b"0 " * 5000))
    with pytest.raises(nwfsp.InputError, match="limit of 1,000 bytes"):
        read_bytes(tmp_path / "zeros.gz", 1000)


@pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
@given(shop=oracle.shops() | oracle.dated_shops())
def test_an_export_reads_back(tmp_path, shop):
    write_ruiz(shop, tmp_path / "out.txt")
    back = nwfsp.load(tmp_path / "out.txt")
    assert back.fingerprint == shop.fingerprint
    assert back.dated_fingerprint == shop.dated_fingerprint or (shop.due == NO_DUE).all()


@given(shop=oracle.shops())
def test_a_tour_of_the_atsp_file_is_as_long_as_the_makespan(tmp_path, shop):
    write_atsp(shop, tmp_path / "out.atsp")
    head, _, body = (tmp_path / "out.atsp").read_text().partition("EDGE_WEIGHT_SECTION\n")
    fields = dict(line.split(": ") for line in head.splitlines())
    size = int(fields["DIMENSION"])
    assert (fields["TYPE"], fields["EDGE_WEIGHT_TYPE"], fields["EDGE_WEIGHT_FORMAT"]) == (
        "ATSP",
        "EXPLICIT",
        "FULL_MATRIX",
    )
    matrix = np.array(body.removesuffix("EOF\n").split(), np.int64).reshape(size, size)
    assert sum(matrix[i - 1, i] for i in range(size)) == oracle.makespan(shop, range(size - 1))
