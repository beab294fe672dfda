"""Fit the usual shapes of the beam's guide on generated instances, and print them for nwfsp/search/flow/guides.py.

The method is an evolution strategy with a step size for each number. Every generation has new instances.
"""

import numpy as np
from measuring import in_turn

import nwfsp
from nwfsp.problems.layouts import flow_arrays, wide_arrays
from nwfsp.search.flow.guides import Shape
from nwfsp.search.flow.pacing import Beams

GENERATIONS, CHILDREN, WIDTH = 50, 16, 600
SIZES = ("50x10", "50x20", "100x10", "100x20", "50x20", "200x20", "50x5", "100x5")
# The prefix of the instances' names, how they are read, and whether the objective is the flowtime.
KINDS = {
    "makespan, short setups": ("SSD10_", {"flow": "permutation"}, False),
    "makespan, no setups": ("", {"flow": "permutation"}, False),
    "makespan, setups": ("SSD50_", {"flow": "permutation"}, False),
    "makespan, long setups": ("SSD125_", {"flow": "permutation"}, False),
    "makespan, blocking": ("", {"flow": "blocking"}, False),
    "makespan, blocking and setups": ("SSD50_", {"flow": "blocking"}, False),
    "makespan, short waits": ("SSD50_", {"max_wait": 10}, False),
    "flowtime, no setups": ("", {"flow": "permutation"}, True),
    "flowtime, setups": ("SSD50_", {"flow": "permutation"}, True),
    "flowtime, blocking": ("", {"flow": "blocking"}, True),
}


def fitted(kind: str) -> np.ndarray:
    """Return the mean shape of the last quarter of the generations."""
    (prefix, options, sums), rng = KINDS[kind], np.random.default_rng(0)
    shapes, sizes = [np.array(Shape(first=0 if sums else -2))], np.full(len(Shape._fields), 0.7)
    weights = np.log(CHILDREN / 2 + 0.5) - np.log(np.arange(1, CHILDREN // 2 + 1))
    for generation in range(GENERATIONS):
        steps = rng.standard_normal((CHILDREN // 2, len(sizes)))
        steps, scores = np.vstack([steps, -steps]), np.zeros(CHILDREN)
        for number, size in enumerate(SIZES, 1000 + 20 * generation):
            shop = nwfsp.load(f"gen_{prefix}{size}_{number}", **options)
            beams = Beams(flow_arrays(shop), wide_arrays(shop), sums, nwfsp.Budget().state)
            width = WIDTH * min(1, (70 / shop.num_jobs) ** 1.5)
            scores += np.log([beams.value(beams.run(shapes[-1] + sizes * step, width)) for step in steps])
        best = steps[scores.argsort()[: CHILDREN // 2]]
        shapes.append(shapes[-1] + 0.8 * sizes * np.average(best, 0, weights))
        sizes = (sizes * np.exp(0.12 * (np.average(best**2, 0, weights) - 1))).clip(0.15, 1)
    return np.mean(shapes[-GENERATIONS // 4 :], axis=0)


if __name__ == "__main__":
    for kind, shape in zip(KINDS, in_turn(fitted, KINDS), strict=True):
        print(f"{kind}: Shape({', '.join(f'{own:.1f}' for own in shape)})", flush=True)
