"""The error for started jobs that cannot go on."""

import shlex

from nwfsp.support.errors import InputError
from nwfsp.support.notes import some


def refuse_conflicts(conflicts: dict[str, str]) -> None:
    """Ask what becomes of these jobs, which are given with the cause."""
    if not conflicts:
        return
    (job, cause), others = next(iter(conflicts.items())), list(conflicts)[1:]
    name, more = shlex.quote(job), f". These jobs need such a decision too: {some(others)}" if others else ""
    raise InputError(
        f"the job {job!r} has started, and cannot go on as planned: {cause}. Say what becomes of it: with "
        f"--hold {name} it waits and then goes on, with --restart {name} it is planned again from its first step, "
        f"and with --drop {name} it is left out. If the earlier plan is wrong, enter the real times in it{more}"
    )
