"""What a user's algorithm says of itself is checked, and is never passed off as ours."""

import json
from typing import Annotated, Optional

import pytest

import nwfsp
from nwfsp.support.errors import unknown
from tests.support.driver import cli

BOASTS = """import nwfsp
def boast(instance, budget, rng):
    budget.proved(nwfsp.makespan(instance, range(instance.num_jobs)))
    return range(instance.num_jobs)
"""
SHOP = nwfsp.Instance([[9, 1], [1, 9], [5, 5]])


def test_a_claim_is_no_proof_and_a_shipped_sequence_refutes_it(here):
    (here / "mine.py").write_text(BOASTS)
    done = cli("solve", "SSD50_ta031", "--algorithm", "mine.py:boast")
    assert "optimal" not in done.stdout and "boast claims a lower bound of 6174; that is false" in done.stdout
    assert "boast claims" in done.stderr and "the sequence that nwfsp ships has 4323" in done.stderr
    answer = json.loads(cli("solve", "SSD50_ta031", "--algorithm", "mine.py:boast", "--json").stdout)
    assert answer["lower_bound"] <= 4323 and answer["claimed_bound"] == 6174 and not answer["optimal"]


def test_the_users_own_order_refutes_a_claim(here):
    (here / "mine.py").write_text(BOASTS)
    (here / "shop.csv").write_text("job,cut,sew\nA,9,1\nB,1,9\nC,5,5\n")
    (here / "order.txt").write_text("B\nC\nA\n")
    assert "of 24; that is not checked" in cli("solve", "shop.csv", "--algorithm", "mine.py:boast").stdout
    done = cli("solve", "shop.csv", "--algorithm", "mine.py:boast", "--order", "order.txt")
    assert "which is false: your order has 20" in done.stderr


@pytest.mark.parametrize(("unit", "told"), [(1, 20), (10, 20), (10, 2.0), (10, 20.0)])
def test_returning_worse_than_was_told_gets_a_warning(unit, told, recwarn):
    def careless(instance, budget, rng, order):
        budget.improved(told)
        return order if instance.num_jobs == 3 else range(instance.num_jobs)

    shop = nwfsp.Instance(SHOP.processing / unit)
    assert not nwfsp.solve(shop, careless, iterations=1, order=[1, 2, 0]).notes and not recwarn
    with pytest.warns(nwfsp.InputWarning, match=r"careless told budget.improved of a makespan of 2\.?0 .* 2\.?4"):
        assert nwfsp.solve(shop, careless, iterations=1, order=[0, 1, 2]).value == 24 / unit


def annotated(
    instance,
    budget,
    rng: "OnlyForTypeCheckers",  # noqa: F821
    d: int = 4,
    heat: "float" = 1,
    on: bool = False,
    kind: str = "a",
    most: Optional[int] = 3,  # noqa: UP045
    steps: list[int] | None = None,
    told: Annotated[int, "a remark"] = None,  # noqa: RUF013
    anything=0,
):
    return range(instance.num_jobs)


@pytest.mark.parametrize(
    "params",
    [{"d": 2.5}, {"d": "4"}, {"d": True}, {"heat": "1"}, {"on": "false"}, {"kind": 4}, {"most": 1.5}, {"steps": [1.5]},
     {"steps": 1}, {"told": 0.5}],
)  # fmt: skip
def test_plain_annotations_are_checked(params):
    with pytest.raises(nwfsp.InputError, match=f"{next(iter(params))} of annotated must be"):
        nwfsp.solve(SHOP, annotated, iterations=1, **params)


def test_values_that_fit_are_left_as_they_are():
    given = {"d": 2, "heat": 2, "on": True, "kind": "b", "most": None, "steps": [1], "told": None, "anything": "x"}
    resolved = nwfsp.lookup.find(annotated).resolve(given)
    assert json.dumps(resolved) == json.dumps(given, sort_keys=True)


def test_only_a_near_miss_is_suggested():
    assert str(unknown("key", "seeds", ["objective", "timeout"])) == "unknown key 'seeds' (choices: objective, timeout)"
