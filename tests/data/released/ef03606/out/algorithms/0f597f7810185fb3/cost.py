def spread(instance, sequence):
    return 0.5 + sum(place * int(instance.processing[job, 0]) for place, job in enumerate(sequence))
