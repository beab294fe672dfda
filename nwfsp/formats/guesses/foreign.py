"""Recognise files of other kinds, so that they are refused for the true reason."""

import re
from pathlib import Path

from nwfsp.support.errors import InputError

WE_READ = (
    "nwfsp reads a CSV or xlsx table of jobs and machines, and the text layouts of Taillard, the OR-Library and Ruiz"
)
_KINDS = {
    "a JSON file": r'\A\s*(?:\{\s*["}]|\[\s*(?:\{|\[\s*[-\d"\[{]|"[^"\n]*"\s*[,\]]|\d[\d.]*\s*,))',
    "an XML or HTML file": r"\A\s*<(?:\?xml|!doctype|html|\w+[^<>\n]*>\s*<)",
    "a PDF file": r"\A%PDF-",
    "a TSPLIB file, which holds distances and no processing times": (
        r"^[ \t]*(?:EDGE_WEIGHT_(?:TYPE|SECTION|FORMAT)|NODE_COORD_SECTION|TYPE[ \t]*:[ \t]*A?TSP)\b"
    ),
    "an AMPL or MathProg data file": r"^[ \t]*(?:param\b[^\n;=]{0,80}(?::=|:[ \t]*$|: )|set[ \t]+\w+[ \t]*:=)",
    "a MiniZinc or OPL data file": r"^[ \t]*\w+[ \t]*=\s*(?:\[\||array\dd[ \t]*\(|\[[^;=]{0,99000}\][ \t]*;)",
    "a Python or MATLAB script": r"^[ \t]*\w+[ \t]*=\s*(?:\[|np\.array\()",
    "a YAML file": r"^\w+:[ \t]*\n[ \t]*- ",
}
_PATTERNS = {kind: re.compile(pattern, re.M | re.I) for kind, pattern in _KINDS.items()}
_ASSIGNMENT = re.compile(r"^[ \t]*\w+[ \t]*=[ \t]*\d+[ \t]*;[ \t]*$", re.M)


def refuse_foreign(head: str, path: Path) -> None:
    """Raise if the start of a text shows it to be something else."""
    for kind, pattern in _PATTERNS.items():
        if pattern.search(head):
            if "script" in kind and (_ASSIGNMENT.search(head) or path.suffix == ".dzn"):
                kind = "a MiniZinc or OPL data file"
            raise InputError(f"{path} seems to be {kind}; {WE_READ}")


def job_shop(evidence: str) -> str:
    """The cause for refusing a job shop."""
    fix = "give a table with the columns job, step, machine and time"
    return f"this is a job shop: {evidence}. This layout of it is not supported; {fix}"
