"""A random shop, in any layout and with any further columns, is read back equal or with a doubt."""

import random

import numpy as np
import pytest

import nwfsp
from tests.nwfsp.test_reading import bare, pairs, read, text
from tests.support.marks import sampled

ROUTES = [
    ["cut", "weld", "grind", "paint", "pack", "inspect"],
    ["Sägen", "Bohren", "Fräsen", "Lackieren", "Montage", "Prüfen"],
    [f"M{number}" for number in range(1, 7)],
    [f"Stage {number}" for number in range(1, 7)],
    ["Hercules", "Atlas", "Titan", "Vulcan", "Juno", "Ceres"],
]
EXTRAS = {
    "Quantity": lambda rng, row: rng.randint(1, 90),
    "Menge (Stk)": lambda rng, row: rng.randint(1, 900),
    "Precio": lambda rng, row: rng.randint(100, 9000) / 100,
    "Prioridade": lambda rng, row: rng.randint(1, 3),
    "N° commande": lambda rng, row: rng.randint(10, 99_999),
    "Customer": lambda rng, row: rng.choice(["Acme", "Bolt & Co"]),
    "Wanted": lambda rng, row: f"2026-04-{rng.randint(10, 28)}",
    "Total": lambda rng, row: sum(row),
    "ERP": lambda rng, row: rng.randint(4_500_000, 4_599_999),
    "Bulk": lambda rng, row: rng.randint(2000, 9000),
}


def written(rng, times):
    n, m = len(times), len(times[0])
    route, turned = rng.choice(ROUTES)[:m], np.transpose(times).tolist()
    naming = rng.choice(["J{}", "Order {}", "K-{}x", "{}"])
    jobs = [naming.format(number) for number in range(1, n + 1)]
    layout = rng.choice(["jobs", "jobs", "jobs", "unnamed", "machines", "operations", "text"])
    if layout == "text":
        size = rng.choice(
            [f"{n} {m}", f"{n}\n{m}", f"{m} {n}", f"jobs = {n}\nmachines = {m}", f"{n} {m} 87365422 9 8", ""]
        )
        if size == f"{m} {n}" and m > n:  # nothing tells that from a shop of m jobs
            size = f"{n} {m}"
        in_pairs = size == f"{n} {m}" and rng.random() < 0.4
        return bare(rng.choice(["", "# a shop"]), size, *(pairs(times) if in_pairs else rng.choice([times, turned])))

    suffix, cell = rng.choice(
        [("", str), (" (min)", str), ("", "{} min".format), ("", lambda t: f"{t // 60}:{t % 60:02}")]
    )
    between = rng.choice(",;\t")
    extras = {name: [EXTRAS[name](rng, row) for row in times] for name in rng.sample(list(EXTRAS), rng.randint(0, 3))}
    if layout == "operations":
        rows = [
            [jobs[j], route[k], cell(times[j][k]), *(own[j] for own in extras.values())]
            for j in range(n)
            for k in range(m)
        ]
        return text(["job", "machine", f"time{suffix}", *extras], *rows, between=between)
    columns = [[name + suffix, *map(cell, own)] for name, own in zip(route, turned, strict=True)]
    for name, values in extras.items():
        columns.insert(rng.randint(0, len(columns)), [name, *values])
    if layout != "unnamed" or len(columns) == 1:
        columns.insert(
            0, [rng.choice(["Machine", ""] if layout == "machines" else ["job", "Auftrag", "Name", ""]), *jobs]
        )
    rows = columns if layout == "machines" else zip(*columns, strict=True)
    return text(rng.choice(["", "Plan for week 12"]), *rows, between=between)


@pytest.mark.parametrize("block", sampled(range(4), 4))
def test_equal_or_asked(tmp_path, block):
    sure = refused = 0
    for seed in range(250 * block, 250 * block + 250):
        rng = random.Random(seed)
        times = np.random.default_rng(seed).integers(1, 100, (rng.randint(3, 12), rng.randint(2, 6))).tolist()
        content = written(rng, times)
        try:
            shop, _ = read(tmp_path, content)
        except nwfsp.OpenQuestions:
            continue
        except nwfsp.InputError:
            refused += 1
            continue
        assert (shop.processing.tolist(), shop.decimals) == (times, 0), f"seed {seed}:\n{content}"
        sure += 1
    assert sure > 150 and refused < 3, "a reader that asks about everything would pass too"
