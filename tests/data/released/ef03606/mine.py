def shuffled(instance, budget, rng, rounds=1):
    for _ in range(rounds):
        order = rng.permutation(instance.num_jobs)
    return order
