"""The error for started jobs that cannot go on."""

import shlex

from nwfsp.support.errors import InputError
from nwfsp.support.notes import some


class Conflicts(InputError):
    """Some started jobs need a decision. ``causes`` says for each why it cannot go on."""

    def __init__(self, causes: dict[str, str]) -> None:
        super().__init__(causes)
        self.causes = causes

    def __str__(self) -> str:
        (job, cause), others = next(iter(self.causes.items())), list(self.causes)[1:]
        name, more = shlex.quote(job), f". These jobs need such a decision too: {some(others)}" if others else ""
        return (
            f"the job {job!r} has started, and cannot go on as planned: {cause}. Say what becomes of it: with "
            f"--hold {name} it waits and then goes on, with --restart {name} it is planned again from its first step, "
            f"and with --drop {name} it is left out. If the earlier plan is wrong, enter the real times in it{more}"
        )


def refuse_conflicts(conflicts: dict[str, str]) -> None:
    """Ask what becomes of these jobs, which are given with the cause."""
    if conflicts:
        raise Conflicts(conflicts)
