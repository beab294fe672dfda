"""What was read from the files of one pattern, told once for files that are alike."""

from collections.abc import Iterator
from dataclasses import dataclass

from nwfsp import Instance, Shop, describe
from nwfsp.formats.describing import facts


@dataclass
class _Alike:
    description: str
    sizes: list[tuple[int, int]]


class Account:
    """Keeps no instance, so a large folder takes no memory here."""

    def __init__(self) -> None:
        self._alike: dict[str, _Alike] = {}

    def add(self, instance: Instance | Shop) -> None:
        """Count an instance among those that were read in the same way."""
        read = facts(instance)
        route = [name for name in read["route"] if not name.isdecimal()] if isinstance(instance, Instance) else []
        setups = [len(read[key]) == len(instance.machine_names) or read[key] for key in ("setups", "initial_setups")]
        key = repr([read["layout"], route, read["unit"], setups, read["dates"], read["ignored"], read["hours"]])
        key += read["flow"]
        if key not in self._alike:
            self._alike[key] = _Alike(describe(instance), [])
        self._alike[key].sizes.append((instance.num_jobs, len(instance.machine_names)))

    def lines(self) -> Iterator[str]:
        """The description of the first of each kind."""
        for alike in self._alike.values():
            sizes = " to ".join(dict.fromkeys("{}x{}".format(*size) for size in (min(alike.sizes), max(alike.sizes))))
            more = f" Likewise {len(alike.sizes) - 1:,} more ({sizes})." if len(alike.sizes) > 1 else ""
            yield alike.description + more
