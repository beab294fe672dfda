"""The settings that a search may try, in Optuna's terms and in the user's."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

from optuna import distributions

from pipeline.experiment.conditions import Conditions, effective
from pipeline.experiment.request import Range

_MOST_POINTS = 20_000


@dataclass(frozen=True)
class Space:
    """A range whose ends and step are ints holds only ints."""

    parts: Mapping[str, Range | list[Any]]
    conditions: Conditions = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        def words(name: str, part: Range | list[Any]) -> str:
            when = " and ".join(
                f"{key} is {' or '.join(map(str, own))}" for key, own in self.conditions.get(name, {}).items()
            )
            if isinstance(part, Range):
                text = (
                    f"from {part.least} to {part.most}"
                    + " on a log scale" * part.log
                    + f" in steps of {part.step}" * bool(part.step)
                )
            else:
                text = f"= {' or '.join(map(str, part))}"
            return f"{name} {text}" + f" if {when}" * bool(when)

        return "; ".join(words(*own) for own in self.parts.items())

    @cached_property
    def points(self) -> list[dict[str, Any]] | None:
        """Optuna's values for every setting that differs in effect; None if there are very many."""
        values: dict[str, Sequence[Any]] = {}
        own: Any
        for name, own in self.distributions.items():
            if isinstance(own, distributions.CategoricalDistribution):
                values[name] = own.choices
            elif not own.step or (count := round((own.high - own.low) / own.step) + 1) > _MOST_POINTS:
                return None
            else:
                values[name] = [min(own.high, own.low + at * own.step) for at in range(count)]
        if math.prod(map(len, values.values())) > _MOST_POINTS:
            return None
        drawn = (dict(zip(values, own, strict=True)) for own in product(*values.values()))
        return list({repr(effective(self.conditions, self.setting(own), {})): own for own in drawn}.values())

    @classmethod
    def of(
        cls, parts: Mapping[str, Range | list[Any]], signature: inspect.Signature, conditions: Conditions | None = None
    ) -> "Space":
        """A parameter that is declared a float is searched as one, also from 1 to 5."""

        def typed(name: str, part: Range | list[Any]) -> Range | list[Any]:
            own = signature.parameters.get(name)
            declared = own and (
                type(own.default) is float or getattr(own.annotation, "__origin__", own.annotation) is float
            )
            return (
                Range(float(part.least), float(part.most), part.log, part.step)
                if declared and isinstance(part, Range)
                else part
            )

        return cls({name: typed(name, part) for name, part in parts.items()}, conditions or {})

    @property
    def distributions(self) -> dict[str, distributions.BaseDistribution]:
        """Of the parameters that vary. A choice is known by its position, since it may be any value."""
        found: dict[str, distributions.BaseDistribution] = {}
        for name, part in self.parts.items():
            if isinstance(part, Range) and _is_whole(part):
                found[name] = distributions.IntDistribution(
                    int(part.least), int(part.most), part.log, int(part.step or 1)
                )
            elif isinstance(part, Range):
                found[name] = distributions.FloatDistribution(part.least, part.most, part.log, part.step)
            elif len(part) > 1:
                found[name] = distributions.CategoricalDistribution(range(len(part)))
        return found

    def setting(self, drawn: Mapping[str, Any]) -> dict[str, Any]:
        """From Optuna's values. A float keeps the digits that tell about 500 values of its range apart."""
        found = {}
        for name, part in self.parts.items():
            if isinstance(part, list):
                found[name] = part[drawn.get(name, 0)]
            elif _is_whole(part):
                found[name] = int(drawn[name])
            else:
                width = drawn[name] * min(1.0, math.log(part.most / part.least)) if part.log else part.most - part.least
                digits = 12 if part.step else -math.floor(math.log10(width / 100))
                found[name] = float(min(part.most, max(part.least, round(drawn[name], digits))))
        return found

    def drawn(self, setting: Mapping[str, Any]) -> dict[str, Any] | None:
        """The inverse; None for a setting that lies outside."""
        found: dict[str, Any] = {}
        for name, part in self.parts.items():
            value = setting[name]
            if isinstance(part, list) and value in part:
                found |= {name: part.index(value)} if len(part) > 1 else {}
            elif (
                isinstance(part, list)
                or type(value) not in (int, float)
                or not part.least <= value <= part.most
                or (
                    (step := part.step or _is_whole(part)) and abs(((value - part.least) / step + 0.5) % 1 - 0.5) > 1e-6
                )
            ):
                return None
            else:
                found[name] = value
        return found

    def extremes(self) -> list[dict[str, Any]]:
        """Settings that between them have every choice and both ends of every range."""
        values = {n: [p.least, p.most] if isinstance(p, Range) else p for n, p in self.parts.items()}
        return [self.middle() | self._enabling(name) | {name: value} for name, own in values.items() for value in own]

    def _enabling(self, name: str) -> dict[str, Any]:
        """Return values of other parameters under which this one has an effect."""
        when = self.conditions.get(name, {})
        return {key: own for other in when for key, own in (self._enabling(other) | {other: when[other][0]}).items()}

    def middle(self) -> dict[str, Any]:
        """The middle of each range, and the first of each list."""
        drawn = {}
        for name, part in self.parts.items():
            if isinstance(part, Range):
                centre = math.sqrt(part.least * part.most) if part.log else (part.least + part.most) / 2
                step = part.step or _is_whole(part)
                drawn[name] = part.least + (centre - part.least) // step * step if step else centre
        return self.setting(drawn)


def _is_whole(part: Range) -> bool:
    return all(isinstance(value, int) for value in (part.least, part.most, part.step or 1))
