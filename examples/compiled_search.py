import numba

from nwfsp import search
from nwfsp.search import completion


@numba.njit
def descend(goal, timeline, n, stream, state):
    while not search.exhausted(state):
        job = completion.remove(goal, timeline, n, 1 + search.below(stream, n))
        search.improved(state, completion.insert_best(goal, timeline, n - 1, job, 0))


def reinsert(instance, budget, rng, objective):
    """Start from NEH; then keep moving a random job to its best place."""
    goal = objective.goal(instance)  # it has the objective, the flow, the dates and the hours
    timeline = completion.new_timeline(goal)
    budget.improved(completion.rebuild(goal, timeline, completion.starting_order(goal), budget.state))
    descend(goal, timeline, instance.num_jobs, search.new_stream(rng), budget.state)
    return completion.sequence_of(timeline)
