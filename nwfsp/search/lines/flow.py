"""Taillard's (1990) acceleration on several lines, which evaluates all insertions of a job in O(nm).

These kernels take the place of those in `nwfsp.search.lines.plan` for the makespan with waits, if there are no release
dates, skips or closed hours. The state of a node is then its *heads*: when it frees each machine.
"""

from typing import Any, NamedTuple

import numpy as np

from nwfsp.search.flow.shop import BACK, FRONT, Flow, append, makespan_with
from nwfsp.search.jit import int64, kernel, unsigned
from nwfsp.search.lines.columns import BEFORE, END, LINE, NEXT, PLACE
from nwfsp.search.meter import NEVER


class FlowLinesGoal(NamedTuple):
    """What an insertion needs of a `LinesGoal`, with a flow. ``starts`` is when each line's machines are free."""

    due: np.ndarray
    eligible: np.ndarray
    starts: np.ndarray
    flow: Flow
    last_only: bool = True


@kernel
def retime(goal: FlowLinesGoal, plan: Any, node: int) -> None:
    """As `plan.retime`."""
    nodes, heads, at = plan.nodes, plan.states, unsigned(node)
    while nodes[at, NEXT] < len(goal.due):
        job = unsigned(nodes[at, NEXT])
        append(goal.flow, FRONT, at, job, heads[at], heads[job])
        nodes[job, END], nodes[job, LINE], nodes[job, PLACE] = heads[job, -1], nodes[at, LINE], nodes[at, PLACE] + 1
        at = job


@kernel
def best_place(goal: FlowLinesGoal, plan: Any, job: int, anywhere: bool) -> int:
    """As `plan.best_place`. The tails of a line are worked out on the way from its end to its start."""
    nodes, heads, n = plan.nodes, plan.states, len(goal.due)
    least, best, tails, spare = int64(NEVER), int64(-1), heads[-1], heads[-2]
    for head in range(n, len(nodes)):
        node, following = nodes[head, BEFORE], int64(head)
        for machine in range(len(tails)):
            tails[machine] = 0
        while goal.eligible[job, head - n]:
            value = makespan_with(goal.flow, (node, following), job, (heads[unsigned(node)], tails, spare), least)
            if value < least:
                least, best = value, node
            if node == head or not anywhere:
                break
            append(goal.flow, BACK, following, node, tails, tails)
            node, following = nodes[unsigned(node), BEFORE], node
    return best
