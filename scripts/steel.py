"""The 24 order books of a steel plant (Gomes, Ravetti and Carrano 2021, CC BY-SA 4.0), which are not shipped.

The variable STEEL names a gzipped JSON list of them. A book has the keys name, processing, setup, initial_setup and
due. Its key plant is the tardiness of the sequence that the plant ran, and published is the least published tardiness.
"""

import gzip
import json
import os
from functools import cache
from pathlib import Path
from typing import Any

import nwfsp


@cache
def books() -> dict[str, dict[str, Any]]:
    """By name."""
    if "STEEL" not in os.environ:
        raise SystemExit("this part needs the steel order books: set STEEL to the path of steel.json.gz")
    return {book["name"]: book for book in json.loads(gzip.decompress(Path(os.environ["STEEL"]).read_bytes()))}


def shop_of(name: str) -> nwfsp.Instance:
    """One book as an instance."""
    book = books()[name]
    return nwfsp.Instance(book["processing"], book["setup"], initial_setup=book["initial_setup"], due=book["due"])
