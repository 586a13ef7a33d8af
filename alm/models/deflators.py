"""The lognormal deflator that prices some lognormal assets with the least risk relative to one of them."""

import numpy as np

from alm.arrays import Array


def with_deflator(means: Array, loadings: Array, assets: list[int], numeraire: int) -> tuple[Array, Array]:
    """The means and loadings of some log factors, with a row for the log deflator unless the assets allow arbitrage."""
    excess = loadings[assets] - loadings[numeraire]
    premiums = means[assets] - means[numeraire] + (excess**2).sum(axis=1) / 2
    price_of_risk = np.linalg.lstsq(excess, premiums, rcond=1e-9)[0]
    if not np.allclose(excess @ price_of_risk, premiums, rtol=0, atol=1e-10):
        return means, loadings
    return (
        np.append(means, -price_of_risk @ price_of_risk / 2 - means[numeraire]),
        np.vstack([loadings, -price_of_risk - loadings[numeraire]]),
    )
