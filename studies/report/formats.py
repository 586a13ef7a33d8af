"""Figures as text, rounded to what their standard errors support."""

import math

from alm.estimates import Estimate

_UNITS = ((1e9, "bn"), (1e6, "m"), (1e3, "k"))


def decimal(estimate: Estimate, most: int = 4, error: bool = False, suffix: str = "") -> str:
    """The last digit shown is the first that is in doubt, and there are never more than `most` decimal places."""
    places = min(estimate.decimals, most) if estimate.se else most
    if estimate.se and places < 0 and abs(estimate.value) < 10.0**-places:
        places = min(0, -math.floor(math.log10(abs(estimate.value) or 1)))
    text = _fixed(estimate.value, places) + suffix
    if error and round(estimate.se, places):
        text += f"\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}{_fixed(estimate.se, places)}"
    return text


def percent(estimate: Estimate, most: int = 1, error: bool = False) -> str:
    return decimal(estimate.scaled(100), most, error, "%")


def chance(estimate: Estimate, paths: int) -> str:
    """A probability that no path showed, or that all did, is not known to be 0 or 1."""
    if estimate.value in (0, 1):
        return "no path" if estimate.value == 0 else "every path"
    nearest = min(estimate.value, 1 - estimate.value)
    return percent(estimate, most=max(1, -math.floor(math.log10(max(100 * nearest, 100 / paths)))))


def basis_points(estimate: Estimate, error: bool = True) -> str:
    return decimal(estimate, 2 if abs(estimate.value) < 1 else 1, error)


def at_most(limit: float) -> str:
    """An upper limit, rounded up so that it stays one."""
    places = 1 if limit < 10 else 0
    return _fixed(max(math.ceil(limit * 10**places), 1) / 10**places, places)


def unit_for(size: float) -> tuple[float, str]:
    """The multiple in which amounts of about this size read best, and its abbreviation."""
    return next(((unit, name) for unit, name in _UNITS if size >= (100 if name == "k" else 2) * unit), (1.0, ""))


def _fixed(value: float, places: int) -> str:
    return f"{round(value, places):z,.{max(places, 0)}f}".replace("-", "\N{MINUS SIGN}")
