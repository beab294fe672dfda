"""The keys of an experiment file and their types."""

import inspect
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, create_model, model_validator

from nwfsp.formats.schema import Listed, Model, Place, keys_of_model, validated
from nwfsp.loading import load
from nwfsp.support.errors import InputError, unknown
from pipeline.experiment import MAX_RUNS

READING = tuple(name for name in inspect.signature(load).parameters if name not in ("source", "setups", "objective"))
BUDGETS = ("budget_ms", "time_limit", "iterations")


def _short_for(key: str) -> BeforeValidator:
    """Let a text stand for a table with only that key."""
    return BeforeValidator(lambda given: {key: given} if isinstance(given, str) else given)


def _size(given: object) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,18})\s*[xX*\u00d7]\s*(\d{1,18})\s*", str(given))
    if match is None:
        raise ValueError(f'a size is written like "100x10", not {given!r}')
    return int(match[1]), int(match[2])


def _size_label(given: object) -> str:
    numbers = re.split(r"[xX*\u00d7]", str(given))
    if not all(re.fullmatch(r"\s*\d{1,18}\s*", number) for number in numbers):
        raise ValueError(f'a size is written like "100x10", not {given!r}')
    return "x".join(str(int(number)) for number in numbers)


def _in_percent(share: float) -> int:
    if round(share, 2) != share:
        raise ValueError(f"the spread of dates has at most two decimals, not {share!r}")
    return round(100 * share)


FileName = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Text = Annotated[FileName, AfterValidator(lambda text: " ".join(text.split()))]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=0)]
Size = Annotated[tuple[int, int], BeforeValidator(_size)]
Spread = Annotated[float, Field(ge=0, le=9), AfterValidator(_in_percent)]
_any_values: dict[str, Any] = dict.fromkeys(READING, (Any, None))
ReadingKeys = create_model("ReadingKeys", __base__=Model, **_any_values)  # `load` checks their values


class SourceKeys(ReadingKeys):  # type: ignore[valid-type,misc]
    """An entry of ``instances``."""

    file: FileName
    setups: Text | None = None
    set: Text | None = None


class GenerateKeys(Model):
    """A ``[[generate]]`` block. The spreads of the dates become percentages."""

    sizes: Listed[Size] = []
    setups: Listed[Annotated[Count, Field(lt=10**9)]] = [0]
    seeds: Listed[Annotated[Count, Field(lt=10**18)]] = [1]
    set: Text | None = None
    tardiness_factor: Listed[Annotated[float, Field(ge=0, le=1), AfterValidator(_in_percent)]] | None = None
    due_range: Listed[Spread] | None = None
    release_range: Listed[Spread] = [0]


class EntryKeys(Model):
    """An entry of ``algorithms``."""

    name: FileName = ""
    command: list[str] = []
    label: Text = ""
    params: dict[str, Any] = {}
    files: Listed[Text] = []

    @model_validator(mode="before")
    @classmethod
    def _has_name_or_command(cls, given: Any) -> Any:
        if isinstance(given, dict) and "command" in given:
            if not (isinstance(given["command"], list) and given["command"]):
                raise ValueError(
                    'a command is a list of arguments, such as ["./solver", "{instance}"]; there is no shell'
                )
        elif isinstance(given, dict) and "name" not in given and given.keys() <= cls.model_fields.keys():
            raise ValueError("an algorithm needs a name or a command")
        return given


class ObjectiveKeys(Model):
    """A user's own objective or problem, with the further ``files`` that it needs."""

    name: Text
    files: Listed[Text] = []


class _RunKeys(Model):
    """What a study and a search have in common. `with_further` checks the objectives."""

    budget_ms: Listed[Positive] | None = None
    time_limit: Listed[Positive] | None = None
    iterations: Listed[Count] | None = None
    timeout: Positive | None = None
    memory_limit: Any = None
    objective: Any = None
    then: Any = None


class StudyKeys(_RunKeys):
    """A table under ``studies``."""

    algorithms: Listed[Annotated[EntryKeys, _short_for("name")]] = []
    outside_average: Listed[Annotated[str, BeforeValidator(_size_label)]] = []
    published: Listed[Text] = []


class TuneKeys(_RunKeys):
    """The table ``[tune]``."""

    algorithm: Listed[Annotated[EntryKeys, _short_for("name")]]
    params: dict[str, Any]
    runs: Annotated[int, Field(ge=10, le=MAX_RUNS)]
    unseen: Annotated[Positive, Field(le=0.9)] = 0.3
    defaults: dict[str, Any] = {}


def _by_name(studies: Any) -> Any:
    """Turn ``[[studies]]``, each with a name, into one table."""
    if not isinstance(studies, list):
        return studies
    if not all(isinstance(study, dict) and isinstance(study.get("name"), str) for study in studies):
        raise ValueError("each of [[studies]] needs a name in quotes")
    named = {" ".join(study["name"].split()): {k: v for k, v in study.items() if k != "name"} for study in studies}
    if len(named) < len(studies):
        raise ValueError("two studies have the same name")
    return named


class ExperimentKeys(ReadingKeys):  # type: ignore[valid-type,misc]
    """The whole file."""

    name: Text | None = None
    description: Text = ""
    problem: Any = None
    instances: Listed[Annotated[SourceKeys, _short_for("file")]] = []
    generate: Listed[GenerateKeys] = []
    seeds: Annotated[int, Field(ge=1)] | None = None
    budget_scale: Positive = 1.0
    studies: Annotated[dict[str, StudyKeys], BeforeValidator(_by_name)] = {}
    tune: TuneKeys | None = None
    objective: Any = "makespan"
    then: Any = None
    allow_blind: bool = False


_HOMES: dict[type[Model], str] = {
    ExperimentKeys: "at the top of the file, above the first [section]",
    StudyKeys: "in a study, under [studies.NAME]",
    TuneKeys: "under [tune]",
    EntryKeys: "in an entry of algorithms",
    SourceKeys: "in an entry of instances",
    GenerateKeys: "under [[generate]]",
}


def _table_at(place: Place) -> tuple[type[Model], str]:
    """Return the model of the table that holds a place, and what a message calls it."""
    path = [part for part in place[:-1] if isinstance(part, str)]
    match path:
        case ["studies", _, "algorithms", *_] | ["tune", "algorithm", *_] if isinstance(place[-1], str):
            return EntryKeys, "an algorithm (whose parameters go in params)"
        case ["studies", name, *_]:
            return StudyKeys, f"the study {name!r}"
        case ["tune", *_]:
            return TuneKeys, "[tune]"
        case ["instances", *_]:
            return SourceKeys, "an instance"
        case ["generate", *_]:
            return GenerateKeys, "[[generate]]"
    return ExperimentKeys, ""


def _unknown_key(place: Place) -> InputError:
    key = str(place[-1])
    if home := next((home for model, home in _HOMES.items() if key in keys_of_model(model)), None):
        return InputError(f"the key {key!r} belongs {home}")
    return unknown("key", key, keys_of_model(_table_at(place)[0]))


def experiment_keys(document: dict[str, Any]) -> ExperimentKeys:
    """Return the keys of a file, or raise an error for the first fault among them."""
    return validated(ExperimentKeys, document, lambda place: _table_at(place)[1], _unknown_key)


def objective_keys(entry: object, what: str = "an objective") -> ObjectiveKeys:
    """Do the same for an objective or a problem, which is a name or a table."""
    document, keys = entry if isinstance(entry, dict) else {"name": entry}, keys_of_model(ObjectiveKeys)
    return validated(ObjectiveKeys, document, lambda _: what, lambda at: unknown("key", str(at[-1]), keys))
