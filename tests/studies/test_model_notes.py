"""A study speaks of a model's weakness in one asset only if it may hold that asset."""

import numpy as np
import pytest

import alm
import studies

pytestmark = pytest.mark.filterwarnings("ignore::alm.AlmWarning")

STUDY = """
years = 1
paths = 100
fund = { kind = "savings", market_value = 100 }
strategies.cash = { kind = "constant-mix", weights = { cash = 1 } }
models.wilkie = { kind = "wilkie" }
models.thomson = { kind = "thomson" }
models.fitted = { kind = "wilkie", fit = { file = "history.csv" } }
"""


@pytest.mark.parametrize(
    ("assets", "may_hold"),
    [("", True), ("assets = { cash = {}, property = {} }", True), ("assets = { cash = {}, equity = {} }", False)],
)
def test_faults_of_property_are_shown_only_if_it_may_be_held(tmp_path, assets, may_hold):
    history = alm.History.of({"inflation": np.random.default_rng(1).normal(0.03, 0.02, 60)}, 1951)
    history.table.to_csv(tmp_path / "history.csv")
    (tmp_path / "study.toml").write_text(STUDY + assets)
    warnings = "\n".join(studies.run(tmp_path / "study.toml").warnings)
    for words in (": Its property", '"thomson": As published, its property', '"rents" keeps its preset'):
        assert (words in warnings) == may_hold
    assert "Its yields revert" in warnings
    assert '"dividends" keeps its preset' in warnings
