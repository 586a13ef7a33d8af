"""What `alm reproduce` lists as inputs is what the presets hold. Other models' own tests check theirs."""

import numpy as np
import pytest

from alm.models import JumpEquilibrium, RandomWalk
from alm.models.wilkie import WILKIE_VARIATIONS, Wilkie
from alm.models.wilkie.bases import PRESETS
from tests.toys import published


def test_wilkies_standard_bases_are_his_table_1():
    for basis in ("full", "reduced"):
        preset, rows = PRESETS[f"1986-{basis}"], published("wilkie-1986-table-1").to_dict("records")
        printed = {row["parameter"]: row[basis] / (100 if row["unit"] == "percent" else 1) for row in rows}
        assert preset == pytest.approx({symbol: printed[symbol] for symbol in preset})


@pytest.mark.parametrize("number", [1, 2, 3])
def test_wilkies_presets_are_hubers_tables(number):
    for row in published(f"huber-1996-table-3.2.{number}").astype({"basis": str}).itertuples():
        preset = row.basis.replace("_", "-") if row.basis.startswith("1995") else f"1986-{row.basis}"
        assert PRESETS[preset].get(row.parameter, 0) == row.value, row


def test_the_63_variations_are_wilkies():
    table, base = published("wilkie-1986-table-4"), Wilkie.preset("1986-reduced")
    assert list(WILKIE_VARIATIONS) == list(table.variation.unique())
    assert len(WILKIE_VARIATIONS) == 63
    for name, rows in table.groupby("variation"):
        listed = {row.parameter: row.value / (100 if row.unit == "percent" else 1) for row in rows.itertuples()}
        start = {"QI": 0.05, "YI": 0.0427932, "DM": 0.05, "CI": 0.085, "CM": 0.05}
        start |= {key: listed.pop(key) for key in (*start, "YEI") if key in listed}
        model = Wilkie(variation=name)
        assert model.opening.stated() == pytest.approx(model.opening.by_field(start), abs=1e-12), name
        assert model.parameters.model_dump() == pytest.approx(base.parameters.replace(**listed).model_dump()), name


def smiths(number):
    rows = published(f"smith-1996-table-{number}").replace({"gilt": "bond", "inflation_residual": "inflation"})
    return rows.set_index(rows.columns[0])


def test_the_random_walk_has_smiths_loadings_and_means():
    p = RandomWalk().parameters
    assert p.loadings == {name: tuple(row) for name, row in smiths("B.4.6a").iterrows()}
    assert p.means == pytest.approx((smiths("B.6.3a").mean_log_real_return_pct / 100).to_dict())


def test_smiths_rotated_factor_keeps_the_covariances():
    rotated = smiths("B.5.5").to_numpy()
    assert np.linalg.cholesky(rotated @ rotated.T) == pytest.approx(smiths("B.4.6b").to_numpy(), abs=1e-4)


def test_hubers_jump_parameters_are_the_models():
    p, table = JumpEquilibrium().parameters, published("huber-1996-table-4.3.1")
    ours = {p.alpha, p.beta, p.beta_equity, p.beta_property, p.gamma_nominal, p.gamma_real, (0, 0, 0, 0)}
    assert set(table.groupby(["parameter", "unit"]).value.agg(tuple)) == ours
