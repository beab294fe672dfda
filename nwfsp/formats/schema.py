"""What the pydantic models of plant files and experiment files share: their types, and their errors in our words."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from datetime import date, time
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from nwfsp.support.errors import InputError

T = TypeVar("T")
M = TypeVar("M", bound="Model")
Place = Sequence[int | str]

_WANTED = {
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
    "list_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
}


class Model(BaseModel):
    """Frozen, with no unknown key, and with no text taken for a number."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    @staticmethod
    def folded(given: Any) -> Any:
        """Return a word in lower case, and anything else as it is."""
        return given.strip().lower() if isinstance(given, str) else given


def _as_cell(given: Any) -> Any:
    """Spell a value as the cells of a sheet are spelled."""
    if isinstance(given, str | int | float | date | time):
        return " ".join(unicodedata.normalize("NFC", str(given)).split())
    return given


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


Listed = Annotated[list[T], BeforeValidator(_as_list)]  # one value may stand for a list
Cell = Annotated[str, BeforeValidator(_as_cell)]
Cells = Listed[Cell]
Choice = Annotated[str, BeforeValidator(Model.folded)]


def validated(
    model: type[M], document: Any, called: Callable[[Place], str], unknown_key: Callable[[Place], InputError]
) -> M:
    """Return the model of a document, or raise an error for its first fault.

    ``called`` puts the table that holds a key into words, and ``unknown_key`` gives the error for a key at a place.
    """
    try:
        return model.model_validate(document)
    except ValidationError as error:
        faults = error.errors()
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    cause = unknown_key(fault["loc"]) if fault["type"] == "extra_forbidden" else _in_words(fault)
    where = called(fault["loc"])
    raise InputError(f"in {where}: {cause}" if where else str(cause))


def _in_words(fault: ErrorDetails) -> str:
    key = next((part for part in reversed(fault["loc"]) if isinstance(part, str)), "the file")
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] == "missing":
        return f"the key {key} is missing"
    if fault["type"] == "string_too_short":
        return f"{key} must not be empty"
    if wanted := _WANTED.get(fault["type"]):
        return f"{key} must be {wanted}, not {fault['input']!r}"
    rule = fault["msg"].partition(" should ")[2] or fault["msg"]
    return f"{key} must {rule.removesuffix(' after validation, not 0')}, not {fault['input']!r}"


def keys_of_model(model: type[Model]) -> Iterable[str]:
    """Return the keys as a file spells them."""
    return [field.alias or name for name, field in model.model_fields.items()]
