"""Which code is running. Every node of a cluster must have the driver's."""

import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path


@cache
def code_digest() -> str:
    """A hash of both packages' source. It imports neither numba nor numpy."""
    library = find_spec("nwfsp")
    assert library and library.origin
    digest = hashlib.sha256()
    for package in (Path(library.origin).parent, Path(__file__).parent):
        for path in sorted(package.rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
