"""A model fitted to a file whose series barely revert."""

import numpy as np
import pandas as pd
import pytest

import alm
from alm.models import FittedToFile


def fitted(folder, persistence):
    """Each path's inflation moves away from 2% by this factor a year."""
    years, paths = np.mgrid[1:6, 1:21]
    inflation = np.expm1(0.02 + 0.001 * (paths - 10.5) * persistence**years)
    table = pd.DataFrame({"path": paths.ravel(), "year": years.ravel(), "inflation": inflation.ravel(), "cash": 0.03})
    table.to_csv(folder / "own.csv", index=False)
    return FittedToFile(file=folder / "own.csv")


@pytest.mark.parametrize("persistence", [0.99, 1.01])
def test_a_slightly_explosive_fit_is_damped_to_a_unit_root_and_says_so(tmp_path, persistence):
    model = fitted(tmp_path, persistence)
    assert model.inner.parameters.lags[0]["inflation"]["inflation"] == pytest.approx(min(persistence, 1))
    assert any("slightly explosive" in fault for fault in model.faults()) == (persistence > 1)


def test_a_worse_one_is_refused(tmp_path):
    with pytest.raises(alm.InputError, match=r"grows by 10\.00% a year.*Give more"):
        fitted(tmp_path, 1.1)
