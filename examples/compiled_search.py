import numba

from nwfsp import search


@numba.njit
def descend(costs, tour, n, stream, state):
    while not search.exhausted(state):
        job = search.remove(costs, tour, n, 1 + search.below(stream, n))
        search.insert_best(costs, tour, n - 1, job, 0)
        search.improved(state, search.length(tour, n))


def reinsert(instance, budget, rng):
    """Start from NEH; then keep moving a random job to its best place."""
    tour = search.new_tour(instance.costs)
    search.rebuild(instance.costs, tour, search.neh_order(instance.processing))
    descend(instance.costs, tour, instance.num_jobs, search.new_stream(rng), budget.state)
    return search.sequence_of(tour)
