"""Make the README the manual's first page, and bring along the files outside docs/ that pages link to."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[1]
_OUTSIDE = ["LICENSE", "CHANGELOG.md", "CITATION.cff", "cluster.yaml", "examples/*.*"]


def on_files(files: Files, config: Any) -> Files:
    files.append(File.generated(config, "index.md", abs_src_path=str(_ROOT / "README.md")))
    for path in (path for pattern in _OUTSIDE for path in _ROOT.glob(pattern)):
        files.append(File.generated(config, path.relative_to(_ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"\]\((?:docs|\.\.)/", "](", markdown)
