import nwfsp


def my_search(instance, budget, rng, moves=1):
    """Move random jobs to random places, and keep the result unless it is worse."""
    best = rng.permutation(instance.num_jobs).tolist()
    least = nwfsp.makespan(instance, best)
    budget.improved(least)
    while not budget.exhausted():
        trial = best.copy()
        for _ in range(moves):
            job = trial.pop(rng.integers(len(trial)))
            trial.insert(rng.integers(len(trial) + 1), job)
        makespan = nwfsp.makespan(instance, trial)
        if makespan <= least:
            best, least = trial, makespan
            budget.improved(least)
    return best
