"""Share the cases of a long test between the two groups of tests."""

import pytest


def sampled(cases, step):
    """Every so many cases run with `scripts/test`, and the others with `-m slow`."""
    return [pytest.param(case, marks=pytest.mark.slow if at % step else ()) for at, case in enumerate(cases)]
