"""Is any baseline slow because of its implementation? Each is timed on every kind of problem that it supports."""

import numpy as np
from measuring import choose, each, target

import nwfsp
from nwfsp.algorithms.registry import kinds_of
from nwfsp.model.kind import Kind

BASELINES = ("neh", "neh2", "bih", "gaph1", "gaph2", "gaph3", "ig_ls", "ig2", "igbs", "hga", "aco")
SECONDS = 1.0


def _problems() -> dict[str, tuple[nwfsp.Instance, str]]:
    """Return 100 jobs on 10 machines under each kind, and each form of several lines."""
    plain, released = nwfsp.load("gen_SSD50_100x10_38_T40R60"), nwfsp.load("gen_SSD50_100x10_38_T40R60_rel50")
    skips = np.random.default_rng(38).random(plain.processing.shape) < 0.1
    nights = [[(day + 1500, day + 2000) for day in range(0, 40_000, 2000)]] * plain.num_machines
    plant = plain.changed(processing=np.where(skips, np.nan, plain.processing), closed=nights)
    regular = plain.changed(max_wait=np.inf)
    on_one_line = {
        "no-wait makespan": (plain, "makespan"),
        "no-wait flowtime": (plain, "flowtime"),
        "no-wait tardiness": (plain, "tardiness"),
        "release dates": (released, "makespan"),
        "plant": (plant, "makespan"),
        "regular makespan": (regular, "makespan"),
        "blocking makespan": (regular.changed(blocking=True), "makespan"),
        "regular flowtime": (regular, "flowtime"),
        "regular tardiness": (regular, "tardiness"),
    }
    on_two = {f"{name}, 2 lines": (shop.changed(lines=2), goal) for name, (shop, goal) in on_one_line.items()}
    return on_one_line | on_two


def _speed(shop: nwfsp.Instance, algorithm: str, objective: str) -> float:
    """Return the milliseconds of a construction, at best, or of one iteration."""
    result = nwfsp.solve(shop, algorithm, objective=objective, time_limit=SECONDS)
    if result.cpu_s > SECONDS / 2:
        return 1000 * result.cpu_s / max(1, result.iterations)
    return 1000 * min(nwfsp.solve(shop, algorithm, objective=objective, time_limit=SECONDS).cpu_s for _ in range(5))


def _row(name: str) -> str:
    shop, objective = _problems()[name]
    able = (own for own in BASELINES if Kind.of(shop, objective) in kinds_of(own))
    return f"{name}: " + ", ".join(f"{own} {_speed(shop, own, objective):.3g}" for own in able)


def every_kind() -> None:
    """Print the milliseconds for a construction or an iteration."""
    print("\n".join(each(_row, _problems())))


def two_lines() -> None:
    """Compare 500 jobs on two lines with the same jobs on one, where jobs may wait."""
    for flow in ("permutation", "blocking"):
        one, two = (nwfsp.load(name, flow=flow) for name in ("ta111", "ta111_F2"))
        neh, neh2 = _speed(one, "neh", "makespan"), _speed(two, "neh2", "makespan")
        target(f"{flow}: neh2 takes {neh2:.3g} ms; that over neh's time", neh2 / neh, most=4)
        rates = [1000 / _speed(shop, name, "makespan") for shop, name in ((one, "ig_ls"), (two, "ig2"))]
        print("{}: iterations a second: ig_ls {:.0f}, ig2 {:.0f}".format(flow, *rates))


if __name__ == "__main__":
    choose(__doc__, two_lines, every_kind)
