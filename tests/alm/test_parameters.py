import pytest

import alm
from alm.models import FitzHerbert, Howie, Wilkie


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (7, "equity: rates are decimals, so 7 would be 700%. For 7% write 0.07."),
        ([0.05, 7], "equity[2]: rates are decimals, so 7 would be 700%. For 7% write 0.07."),
        ("high", 'equity: "high" will not do: it should be a valid number.'),
    ],
)
def test_a_key_that_takes_several_forms_is_faulted_once_under_its_own_name(given, message):
    with pytest.raises(alm.InputError) as refusal:
        alm.ExpectedReturns(Wilkie(), {"equity": given})
    assert str(refusal.value) == f"ExpectedReturns, expected_returns.{message}"


def test_a_wrong_name_in_a_table_is_its_own_place():
    with pytest.raises(alm.InputError, match=r'parameters\.risks\.gold: "gold" will not do'):
        Howie(country="UK", parameters={"risks": {"gold": 0.1}})


def test_what_an_inner_model_lacks_is_reported_with_its_place():
    line = {"persistence": 0.5, "volatility": 0.1}
    with pytest.raises(alm.InputError, match=r"^FitzHerbert: the model has no prices"):
        FitzHerbert(economy={"kind": "mgwp", "preset": "derived"}, parameters={"equity": line})
