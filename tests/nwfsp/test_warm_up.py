"""No kernel compiles or loads while the clock is going, whatever features a shop combines."""

import subprocess
import sys

import pytest

import nwfsp
from nwfsp.problems.objective import find_objective
from nwfsp.problems.remainder import remainder, with_first
from nwfsp.running.samples import kernel_types, sample_of
from tests.support.driver import ROOT
from tests.support.mixtures import mixture


def test_the_shop_of_the_warm_up_has_the_types_of_the_real_one():
    compared = 0
    for seed in range(400):
        shop, options = mixture(seed, wide=0.15)
        objective = find_objective(options["objective"])
        try:
            shop = remainder(with_first(objective.shop(shop), options.get("first")))
        except nwfsp.InputError:  # wide times with decimals may pass the limit
            continue
        if types := kernel_types(shop, objective):
            assert kernel_types(sample_of(shop, objective), objective) == types, seed
            compared += 1
    assert compared > 200


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 20, 40])
def test_nothing_compiles_on_the_clock_for_random_features(first):
    code = f"""from tests.support.mixtures import *
late = {{seed: compiled_on_the_clock(*mixture(seed)) for seed in range({first}, {first} + 20)}}
assert not any(late.values()), late
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
