"""The stored format. A change here needs a new version, and a migration from each released one."""

import pyarrow as pa

FORMAT = "nwfsp-results"
FORMAT_VERSION = 5

_WHICH = [
    ("run_id", pa.string()),
    ("instance", pa.string()),
    ("jobs", pa.int32()),
    ("machines", pa.int32()),
    ("algorithm", pa.string()),
    ("params", pa.string()),
    ("seed", pa.int64()),
    ("budget_s", pa.float64()),
    ("max_iterations", pa.int64()),
]
_WHEN = pa.timestamp("us", tz="UTC")

RUNS = pa.schema(
    [
        *_WHICH,
        ("makespan", pa.int64()),
        ("sequence", pa.list_(pa.int32())),
        ("lower_bound", pa.int64()),
        ("iterations", pa.int64()),
        ("cpu_s", pa.float64()),
        ("wall_s", pa.float64()),
        ("started_at", _WHEN),
        ("trace_cpu_s", pa.list_(pa.float64())),
        ("trace_makespan", pa.list_(pa.int64())),
        ("host", pa.string()),
        ("core", pa.int32()),
        ("cpu_model", pa.string()),
        ("version", pa.string()),
        ("algorithm_version", pa.string()),
        ("instance_hash", pa.string()),
        ("decimals", pa.int32()),
        ("objective", pa.string()),
        ("value", pa.int64()),
        ("trace_value", pa.list_(pa.int64())),
        ("peak_mb", pa.float64()),
        ("front_values", pa.list_(pa.list_(pa.int64()))),
        ("front_sequences", pa.list_(pa.list_(pa.int32()))),
        ("line_sizes", pa.list_(pa.int32())),
        ("own_value", pa.float64()),
        ("own_trace", pa.list_(pa.float64())),
        ("solution", pa.string()),
        ("own_front", pa.list_(pa.list_(pa.float64()))),
    ]
)

FAILURES = pa.schema(
    [
        *_WHICH,
        ("attempt", pa.int32()),
        ("kind", pa.string()),
        ("cause", pa.string()),
        ("traceback", pa.string()),
        ("failed_at", _WHEN),
        ("host", pa.string()),
        ("version", pa.string()),
        ("objective", pa.string()),
        ("location", pa.string()),
        ("output", pa.string()),
        ("peak_mb", pa.float64()),
    ]
)

# The columns that later versions added, and what they hold for an earlier row: another column, a constant or null.
COPIED_FROM = {"value": "makespan", "trace_value": "trace_makespan"}
FILLED_WITH = {"objective": "makespan"} | dict.fromkeys(
    (
        "peak_mb",
        "location",
        "output",
        "front_values",
        "front_sequences",
        "line_sizes",
        "own_value",
        "own_trace",
        "solution",
        "own_front",
    )
)
