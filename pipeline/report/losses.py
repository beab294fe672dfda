"""The stored values as losses in ticks, of which less is better. Those of a user's code are then floats."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

EXACT = {"value": "own_value", "trace_value": "own_trace", "front_values": "own_front"}


def factors(runs: pa.Table, signs: Mapping[str, tuple[int, int]]) -> np.ndarray:
    """Return for each run what its first and its second value are multiplied by. ``signs`` is by objective."""
    if "own_value" not in runs.column_names:
        return np.ones((len(runs), 2), np.int64)
    objectives = runs["objective"].combine_chunks().dictionary_encode()
    by_objective = np.array([signs.get(name, (1, 1)) for name in objectives.dictionary.to_pylist()]).reshape(-1, 2)
    decimals = np.where(runs["own_value"].is_valid(), runs["decimals"].fill_null(0), 0)
    return by_objective[objectives.indices.to_numpy()] * 10.0 ** decimals[:, None]


def as_losses(runs: pa.Table, factor: np.ndarray) -> pa.Table:
    """Return the runs in which the exact values take the place of the rounded ones."""
    for name, exact in EXACT.items():
        if {name, exact} <= set(runs.column_names):
            values = pc.coalesce(runs[exact], runs[name].cast(runs[exact].type, safe=False)).combine_chunks()
            scaled = _scaled(values, factor[:, :1] if name != "front_values" else factor)
            runs = runs.set_column(runs.column_names.index(name), name, scaled).drop_columns(exact)
    return runs


def _scaled(values: pa.Array, factor: np.ndarray) -> pa.Array:
    """Multiply numbers, lists of them, or lists of pairs. ``factor`` has a row for each entry."""
    if not pa.types.is_list(values.type):
        return pa.array(values.to_numpy(zero_copy_only=False) * factor.ravel())
    lengths = pc.list_value_length(values).fill_null(0).to_numpy()
    is_pairs = factor.shape[1] == 2 and not pa.types.is_list(values.type.value_type)
    inner = _scaled(values.flatten(), factor if is_pairs else factor.repeat(lengths, axis=0))
    return pa.ListArray.from_arrays(np.append(0, lengths.cumsum()), inner)
