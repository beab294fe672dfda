def my_front(instance, budget, rng, objective):
    """Move a random job of a random kept sequence, and keep all that no other dominates."""
    start = rng.permutation(instance.num_jobs).tolist()
    kept = {objective.evaluate(instance, start): start}
    while not budget.exhausted():
        trial = list(kept.values())[rng.integers(len(kept))].copy()
        trial.insert(rng.integers(len(trial)), trial.pop(rng.integers(len(trial))))
        a, b = objective.evaluate(instance, trial)
        if not any(x <= a and y <= b for x, y in kept):
            kept = {(x, y): order for (x, y), order in kept.items() if x < a or y < b} | {(a, b): trial}
    return list(kept.values())
