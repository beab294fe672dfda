"""Where the names of earlier releases are now. They still import."""

import sys

from nwfsp.support.forwarding import Forwarder

# Modules that kept their names, by their old folder and their new one.
_REFILED = {
    ("", "support."): "errors folders forwarding",
    ("", "model."): "arrays instance limits objective pair result schedule",
    ("", "running."): "budget parameters warmup",
    ("search.", "search.tours."): "assignment block_swap costs edge_assembly elimination insertion job_types "
    "neighbours subtours tour",
    ("formats.", "formats.cells."): "dates grid text times units",
    ("formats.", "formats.field."): "orlib sizes taillard",
    ("formats.", "formats.tables."): "operations order setup_entries shop table",
    ("formats.", "formats.guesses."): "columns direction foreign route sheets words",
    ("formats.", "output."): "export gantt timetable",
    ("algorithms.", "plugins."): "bundle sources",
}
_RENAMED = {
    "algorithm": "running.spec",
    "algorithms:find": "lookup:find",
    "algorithms.algorithm": "running.spec",
    "algorithms.external": "plugins.program",
    "algorithms.keeper": "plugins.supervisor",
    "algorithms.parameters": "running.parameters",
    "algorithms.plugin": "plugins.function",
    "algorithms.registry:choose": "lookup:choose",
    "algorithms.registry:find": "lookup:find",
    "formats.grid:workbook_grids": "formats.cells.workbook:workbook_grids",
    "formats.jobs_table": "formats.tables.jobs",
    "formats.lines": "formats.field.cursor",
    "formats.setups_table": "formats.tables.setups",
    "formats.tables.calendar:MONDAY": "formats.tables.periods:MONDAY",
    "formats.timetable:as_text": "output.sheet:as_text",
    "search.plant.labels:BOUND": "search.plant.labels:LABEL_BOUND",
    "search.plant.labels:COST": "search.plant.labels:LABEL_COST",
    "algorithms.anneal:starting_line": "algorithms.anneal:starting_timeline",
    "algorithms.neh:neh_line": "algorithms.neh:neh_timeline",
    "formats.field.cursor:Lines": "formats.field.cursor:TextCursor",
    "formats.lines:Lines": "formats.field.cursor:TextCursor",
    "output.changes:lines": "output.changes:sentences",
    "output.summary:lines": "output.summary:sentences",
    "output.trade_off:lines": "output.trade_off:sentences",
    "search.completion.line": "search.completion.timeline",
    "search.completion.line:Line": "search.completion.timeline:Timeline",
    "search.completion.line:copy_line": "search.completion.timeline:copy_timeline",
    "search.completion.line:new_line": "search.completion.timeline:new_timeline",
    "search.plant.pricing:PlantLine": "search.plant.pricing:PlantTimeline",
    "fronts": "front_solver",
    "plugins.compiled": "support.compilation",
    "plugins.descendants": "support.descendants",
    "plugins.isolation": "running.isolation",
    "search.completion.line:locate": "search.tours.tour:locate",
}
_ALL = {old + name: new + name for (old, new), names in _REFILED.items() for name in names.split()} | _RENAMED
MOVED = {f"nwfsp.{old}": f"nwfsp.{new}" for old, new in _ALL.items()}

sys.meta_path.insert(0, forwarder := Forwarder(MOVED))
forwarder.answer_to_former_names(sys.modules["nwfsp"], "nwfsp")  # which is being imported already
