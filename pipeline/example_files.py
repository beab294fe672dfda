"""Where the example files are, in a wheel and in a checkout."""

from pathlib import Path

_IN_WHEEL, _IN_CHECKOUT = (Path(__file__).parents[1] / name for name in ("nwfsp_examples", "examples"))
EXAMPLES = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
