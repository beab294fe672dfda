import nwfsp


def cost(instance, sequence):
    """The makespan, plus twice the time from the end of the first job to the end of the last."""
    ends = nwfsp.simulate(instance, sequence).end[:, -1]
    return ends[-1] + 2 * (ends[-1] - ends[0])
