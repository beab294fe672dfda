"""Size limits, checked before anything is allocated."""

from nwfsp.support.errors import InputError

MAX_JOBS = 20_000  # the distance matrix then takes 1.6 GB, and a node still fits in 16 bits
MAX_ORDER_ROWS = 100_000  # in a sheet with a row for each order, including finished and cancelled ones
MAX_MACHINES = 1_000
MAX_LINES = 200
MAX_SETUP_CELLS = 250_000_000
MAX_FILE_BYTES = 1_000_000_000  # after unpacking
MAX_MAKESPAN = 10**15  # exact in a double, and safe in 64 bits when multiplied by the machines
MAX_HYBRID_WORK = 10**14  # of all operations; the searches for hybrid flowshops keep a job's number beside a time
MAX_VALUE = 10**18  # of a sum over the jobs; a few of them still add up in 64 bits
MAX_DECIMALS = 6
MAX_CHOICES = 10_000_000  # of a machine for an operation, in the search for plants
MAX_FRONT_POINTS = 100_000  # that an algorithm may return
MAX_SOLUTION_BYTES = 10_000_000  # of a run's solution or front, as JSON
NO_DUE = MAX_MAKESPAN  # no job can end later than this
FAR = 2**60  # in ticks, this stands for no limit


def check_size(jobs: int, machines: int, setups: bool = False) -> None:
    """Refuse a shop that is empty or too large."""
    if jobs < 1 or machines < 1:
        raise InputError(f"a shop needs at least one job and one machine, not {jobs} x {machines}")
    if jobs > MAX_JOBS:
        raise InputError(f"{jobs:,} jobs are more than the limit of {MAX_JOBS:,}")
    if machines > MAX_MACHINES:
        raise InputError(f"{machines:,} machines are more than the limit of {MAX_MACHINES:,}")
    if setups and machines * jobs * jobs > MAX_SETUP_CELLS:
        raise InputError(
            f"{jobs:,} jobs on {machines:,} machines have {machines * jobs * jobs:,} setup times, "
            f"more than the limit of {MAX_SETUP_CELLS:,}"
        )


def check_families(families: int, jobs: int, machines: int) -> None:
    """Refuse setups by family that are too many. They are held from each family to each job."""
    if (cells := machines * families * jobs) > MAX_SETUP_CELLS:
        raise InputError(
            f"{jobs:,} jobs of {families:,} families on {machines:,} machines have {cells:,} setup times, "
            f"more than the limit of {MAX_SETUP_CELLS:,}"
        )


def check_choices(count: int) -> None:
    """Refuse a plant whose operations are too many. Each counts once for every machine that can do it."""
    if count > MAX_CHOICES:
        raise InputError(
            f"the operations have {count:,} machines to choose from in all, more than the limit of {MAX_CHOICES:,}"
        )
