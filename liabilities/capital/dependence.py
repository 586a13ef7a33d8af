"""What a life block's flows rest on: which assets' returns, and which fields of a stress.

A built-in block's keys say. A user's own product is tried on the central path, with each asset in turn well above it
and well below, and then under each stress. Whatever moves none of its flows or reserves is taken not to matter to it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from alm.arrays import Array
from alm.errors import listed
from alm.scenarios import Chunk
from liabilities.capital.firm import central_chunk, felt_by_policies
from liabilities.life.annuities import Annuity
from liabilities.life.block import PolicyBlock
from liabilities.life.claims import Flows, net
from liabilities.life.lines import Line
from liabilities.life.product import OWN_FUND, Moment, YearEnd
from liabilities.life.stress import Stress

_TRIALS = {
    "mortality": 1.5,
    "catastrophe": 0.01,
    "lapses": 1.5,
    "mass_lapse": 0.4,
    "expenses": 1.5,
    "expense_inflation": 0.01,
}
_MOVES = (0.5, 1.5)  # of an asset's factor, in every year


@dataclass(frozen=True)
class Dependence:
    assets: frozenset[str]
    feels: frozenset[str]
    """The fields of a `Stress`."""
    is_assured: bool
    """Whether its lives bear the further risk in assured lives' death rates."""
    omissions: tuple[str, ...] = ()
    """What a user's own product ignores, as sentences."""

    @staticmethod
    def of(line: Line) -> "Dependence":
        return _stated(line.block) if isinstance(line.block, PolicyBlock) else _tried(line)

    @property
    def risks(self) -> set[str]:
        """The insurance risks that could move its value."""
        dying = ["longevity", *["mortality"] * self.is_assured] if "mortality" in self.feels else []
        return {*dying, *(self.feels & {"lapses", "expenses"})}


def _stated(block: PolicyBlock) -> Dependence:
    exposed = {
        "longevity": block.tables(),
        "lapses": any(getattr(block, "lapses", None) or ()),
        "expenses": block.expenses.initial or block.expenses.renewal or block.expenses.of_premium,
    }
    feels = felt_by_policies(risk for risk in exposed if exposed[risk])
    if isinstance(block, Annuity):
        return Dependence(frozenset(), feels - {"mass_lapse"}, False)
    return Dependence(frozenset(getattr(block, "invested", ())), feels, block.mortality is not None)


def _tried(line: Line) -> Dependence:
    line, today = replace(line, rows=slice(None)), line.outset.today()
    assets, chunk = today.model.offers.assets, _trial_paths(today, line.product.years)
    flows = list(_flows(line, chunk))
    base = _net(flows, chunk)
    followed = [name for k, name in enumerate(assets) if _differ(base[:, 1 + 2 * k : 3 + 2 * k], base[:, :1])]
    jumping = [name for name in assets if _differ(_after_jump(line, name, 0.5), _after_jump(line, name, 1.0))]
    stressed = {key: line.stressed(Stress.model_validate({key: size})) for key, size in _TRIALS.items()}
    feels = {key for key, other in stressed.items() if _differ(_net(_flows(other, chunk), chunk), base)}
    omissions = []
    if ignored := [f'"{key}"' for key in _TRIALS if key not in feels]:
        omissions.append(
            f'The block "{line.name}" does not respond to a stress of {listed(ignored, "or")}, so capital counts '
            "nothing for that. If it should, read outset.stress in its method product(outset)."
        )
    if unmoved := [f'"{name}"' for name in followed if name not in (*jumping, "cash")]:
        omissions.append(
            f'The block "{line.name}" follows the return on {listed(unmoved)}, but an instant jump in that price '
            'leaves it as it was. If it should move too, give its product a method "shocked".'
        )
    feels |= {"greatest_lapse_fall"} if "lapses" in feels else set()
    pays_on_death = any("deaths" in each for each in flows)
    return Dependence(frozenset(followed + jumping), frozenset(feels), pays_on_death, tuple(omissions))


def _trial_paths(today: Moment, years: int) -> Chunk:
    """The central path, and then two for each asset."""
    offers = today.model.offers
    multiples = np.ones((len(offers.assets), 1 + 2 * len(offers.assets)))
    for k, row in enumerate(multiples):
        row[1 + 2 * k : 3 + 2 * k] = _MOVES
    years = min(years, offers.recording.years) if offers.recording else years
    chunk = central_chunk(today.model, today.economy.repeat(multiples.shape[1]), years)
    observations = [
        replace(seen, assets={name: seen.assets[name] * multiples[k] for k, name in enumerate(offers.assets)})
        for seen in chunk.observations
    ]
    return replace(chunk, observations=observations)


def _flows(line: Line, chunk: Chunk) -> Iterator[Flows]:
    """Each year's reserve, and its flows at either end."""
    dates = [Moment(chunk.model, *date) for date in zip(chunk.states, chunk.prices(), strict=True)]
    values = np.array(line.product.start(dates[0]), dtype=float)
    for year, seen in enumerate(chunk.observations):
        # A product may answer with a view of its state, so each step works on a copy.
        yield line.reserve(values, dates[year])
        yield line.open(values := values.copy(), year, dates[year].prices)
        yield line.close(values := values.copy(), YearEnd(seen, dates[year + 1]))


def _net(flows: Iterable[Flows], chunk: Chunk) -> Array:
    return np.array([np.zeros(len(chunk.paths)) + net(each) for each in flows])


def _after_jump(line: Line, asset: str, factor: float) -> Array:
    return line.product.shocked(np.array(line.product.start(line.outset.today())), {asset: factor, OWN_FUND: 1.0})


def _differ(amounts: Array, base: Array) -> bool:
    return not np.allclose(amounts, base, rtol=1e-9, atol=1e-9 * np.abs(base[:, :1]).max(initial=0))
