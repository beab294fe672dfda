"""How long a planner's workbook takes to read."""

import tempfile
import time
from pathlib import Path

import numpy as np
import openpyxl
from measuring import choose, target

import nwfsp


def _seconds(orders: int, products: int, by_product: bool) -> float:
    """The best of three. Five machines, times a piece, due dates, and changeovers by 20 families or by product."""
    rng, book = np.random.default_rng(0), openpyxl.Workbook(write_only=True)
    names = [f"P{number}" for number in range(products)]
    kinds = names if by_product else [f"F{number}" for number in range(20)]
    sheets = {
        "Orders": [["Order", "Product", "Quantity", "Due"]]
        + [[f"K{n}", names[n % products], *rng.integers(1, 900, 2).tolist()] for n in range(orders)],
        "Products": [["Product", "Family", *(f"M{k} (min per piece)" for k in range(5))]]
        + [[name, f"F{n % 20}", *(rng.integers(1, 90, 5) / 100).tolist()] for n, name in enumerate(names)],
        "Changeovers": [["from/to", *kinds]] + [[kind, *rng.integers(60, size=len(kinds)).tolist()] for kind in kinds],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    with tempfile.TemporaryDirectory() as folder:
        book.save(path := Path(folder, "plan.xlsx"))
        times = []
        for _ in range(3):
            began = time.process_time()
            shop = nwfsp.load(path)
            assert "setups on all machines" in nwfsp.describe(shop) and shop.num_jobs == orders
            times.append(time.process_time() - began)
    return min(times)


def workbooks() -> None:
    whole = _seconds(5000, 500, False)
    target("5,000 orders and 500 products, changeovers by family", whole, " s", most=5)
    target("the same with a matrix of all products", _seconds(5000, 500, True), " s", most=5)
    target("ten times the rows", whole / _seconds(500, 50, False), " times as long", most=12)


if __name__ == "__main__":
    choose(__doc__, workbooks)
