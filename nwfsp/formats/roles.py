"""The roles that a plant file may give to sheets, columns and rows, each with what it means."""

IGNORE, ASK, OTHER = "ignore", "ask", "other"
UNREAD = (IGNORE, ASK, OTHER)
SOURCES = ("file", "products", "setups", "calendar")
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
OPEN, STARTED, FINISHED, EXCLUDED = STATES = ("open", "started", "finished", "excluded")
STAFF = "operators"  # the resource that a crew is taken from, unless another is named

SHEET_ROLES = {
    "jobs": "the jobs or orders to plan, with or without their times",
    "products": "the times, families or lines of each product",
    "times": "the times of each job, if the sheet of jobs has none",
    "machines": "the machines or work centres, with their number, speed or crew",
    "setups": "changeover times, as a list or a matrix",
    "shifts": "working hours",
    "stops": "breaks, holidays and other closed hours",
    "calendar": "both shifts and stops",
    "staff": "how many people there are, and when; it opens and closes no machine",
    IGNORE: "not read",
    ASK: "nothing is planned until you choose a role",
}
CALENDARS, TABLES = ("shifts", "stops", "calendar", "staff"), ("jobs", "products", "times")

_OF_OPERATIONS = {
    "time": "the processing time on a machine; its unit may be min, min per piece, min per batch or kg/h",
    "time_unit": "the unit of each row's times",
    "setup": "a setup that the job needs before a machine, whatever came before; its unit may be min per batch",
    "cleanup": "a time after the job, before the machine can take the next one",
    "min_wait": "the least wait after a machine, or after each",
    "max_wait": "the longest wait after a machine, or after each",
    "batch_size": "the quantity in one batch",
    "efficiency": "divides the times; a number above 5 is in percent",
    "speed": "divides the times; 2 is twice as fast",
    "factor": "multiplies the times",
    "scrap": "the share that is lost, so that more must be made",
    "crew": "how many people a running operation needs; its resource may name their skill",
}
_TABLE_ROLES = {
    "job": "the name of the job or order",
    "product": "the product",
    "family": "a group of products; changeovers may go by it",
    "attribute": "another property that changeovers may go by",
    "article": "a product that is only copied to the timetable, unless changeovers go by it",
    "customer": "copied to the timetable",
    "description": "copied to the timetable",
    "status": f"its values are {', '.join(STATES)}; only the first two are planned",
    "quantity": "how much is ordered; its unit may be kg, l or pcs",
    "remaining": "how much is still to be made",
    "done": "how much has been made",
    "quantity_unit": "the unit of each row's quantity",
    "pack_size": "how much one case or pallet holds",
    "batches": "the number of batches",
    **_OF_OPERATIONS,
    "machine": "the machine, or a choice of machines, if each row is an operation",
    "step": "the number or the name of a job's step; rows with the same step are a choice of machines",
    "due": "the due date; two columns may hold its day and its time",
    "release": "the earliest start",
    "material": "when a material arrives; the job starts no earlier",
    "weight": "the weight of the job's tardiness, so that a larger number is more urgent",
    "rank": "a priority in which the smallest number is the most urgent",
    "deadline": "a hard deadline, or yes and no",
    "max_early": "how long before its due date the job may start",
    "actual_start": "when the job or the operation really started",
    "actual_end": "when it really ended",
    "lines": "the lines that may make the job",
    "on_line": "yes or no, for one line",
}
_MACHINE_ROLES = {
    "machine": "the name of the machine or work centre",
    "group": "the work centre that it belongs to; an operation there takes any one of its machines",
    "count": "how many such machines there are",
    "pause": "yes if its work stops for closed hours, and then continues",
    "lines": "the one line that it belongs to; an empty cell is all",
    **_OF_OPERATIONS,
}
_SETUP_ROLES = {
    "from": "what ran before; * is anything else",
    "to": "what comes next; * is anything else",
    "time": "the changeover time, on one machine or on all",
    "machine": "the machine of each row",
    "kind": "the kind of cleaning, which is copied to the timetable",
    "allowed": "no forbids the changeover",
    "forbidden": "yes forbids the changeover",
}
_CALENDAR_ROLES = {
    "days": "days of the week, or a date",
    "from": "when the period begins",
    "to": "when the period ends",
    "length": "how long it lasts, in place of its end; it needs a unit",
    "hours": "its beginning and its end in one cell, such as 06:00-14:00",
    **dict.fromkeys(WEEKDAYS, "yes, no or the hours, for that day of the week"),
    "valid_from": "the first date on which a weekly row holds",
    "valid_to": "the last date on which a weekly row holds",
    "break_from": "when a break in the shift begins",
    "break_to": "when that break ends",
    "break": "both in one cell, such as 12:00-12:30",
    "open": "yes for a shift, no for a stop",
    "machine": "the machines of each row",
    "lines": "the lines of each row",
    "remark": "a word such as break or overtime in it says what the row is",
    "count": "how many people work then; its resource may name their skill",
    "person": "the row is about one person, who works or is absent then",
    "resource": "the skill of the people in each row",
}
_UNUSED = {
    OTHER: "not read while its values cannot change the plan; text in it is copied to the work lists",
    IGNORE: "never read",
    ASK: "if it could change the plan, nothing is planned until you choose a role",
}
_BY_SHEET = ((TABLES, _TABLE_ROLES), (("machines",), _MACHINE_ROLES), (("setups",), _SETUP_ROLES))
COLUMN_ROLES = {
    sheet: roles | _UNUSED for sheets, roles in (*_BY_SHEET, (CALENDARS, _CALENDAR_ROLES)) for sheet in sheets
}
COLUMN_ROLES[IGNORE] = COLUMN_ROLES[ASK] = _CALENDAR_ROLES | _SETUP_ROLES | _MACHINE_ROLES | _TABLE_ROLES | _UNUSED
ROW_ROLES = ("job", "setup", "cleanup", "min_wait", "max_wait", "efficiency", "crew", IGNORE)

PER_OPERATION = tuple(_OF_OPERATIONS)
ACTUALS = ("actual_start", "actual_end")
DATED = ("due", "release", "material", "deadline", *ACTUALS)
TIMED = ("time", "setup", "cleanup", "min_wait", "max_wait", "max_early", "length", *DATED)
AMOUNTS = ("quantity", "remaining", "done", "batch_size", "pack_size", "batches")
# The roles that each detail of a column goes with.
DETAILS = {
    "machine": (*PER_OPERATION, *ACTUALS),
    "unit": (*TIMED, *AMOUNTS, "efficiency", "speed", "factor", "scrap"),
    "step": (*PER_OPERATION, "machine"),
    "resource": ("crew", "count", "person"),
    "format": (*DATED, "days", "from", "to", "valid_from", "valid_to"),
}
REPEATABLE = {*PER_OPERATION, *DATED, *UNREAD, "family", "attribute", "on_line", "status", "machine", "description"}
