"""What a life fund's claims are worth: today, or at any date and state."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from alm.arrays import Array
from alm.errors import InputError, ModelError, suggestion
from alm.estimates import Estimate
from alm.model import State
from alm.parallel import Workers, in_order, spans
from alm.randomness import Stream
from alm.scenarios import CHUNK, Chunk, Scenarios
from liabilities.life.claims import SIGNS, Amount
from liabilities.life.office import Office
from liabilities.life.sub_fund import MAIN
from liabilities.valuation import MarketValues, Value, market_value
from liabilities.valuation.laws import Law, branch

Key = tuple[str, str]
"""A block and one of its claims, or a fund and its "transfers", "support", "fees" or "estate"."""
_OF_FUNDS = ("transfers", "support", "fees", "estate")
_STATE_SIZE = 500_000  # rows times paths


def cash_flows(office: Office, chunk: Chunk, state: State | None = None) -> dict[Key, Array]:
    """As dates by paths, and positive into the fund. The estate is what a ring-fenced fund has left at the end."""
    flows: dict[Key, Array] = {}

    def book(key: Key, date: int, amount: Amount) -> None:
        if key not in flows:
            flows[key] = np.zeros((len(chunk.states), len(chunk.paths)))
        flows[key][date] += amount

    fenced = [pot.name for pot in office.pots if pot.name != MAIN or pot.pool.bonuses is not None]
    last = state = state or office.opening_state(chunk.states[0])
    for year, (last, turns) in enumerate(office.walk(chunk, state)):  # noqa: B007
        for name, turn in turns.items():
            for date, blocks in enumerate((turn.opening, turn.closing), start=year):
                for label, claims in blocks.items():
                    for claim in (claim for claim in claims if claim in SIGNS):
                        book((label, claim), date, SIGNS[claim] * claims[claim])
            if name in fenced:
                book((name, "transfers"), year, -turn.transfers[0])
                book((name, "transfers"), year + 1, -turn.transfers[1])
                book((name, "support"), year + 1, turn.support)
                book((name, "fees"), year + 1, -turn.fees)
    for name in fenced:
        book((name, "estate"), -1, -office.assets_of(last)[name])
    return flows


def policy_flows(office: Office, chunk: Chunk) -> Array:
    """The net flow from all the blocks."""
    return np.asarray(sum(amounts for (_, claim), amounts in cash_flows(office, chunk).items() if claim in SIGNS))


def run_off(office: Office, scenarios: Scenarios, years: int | None = None) -> Scenarios:
    """The same paths, by default for as long as the fund lasts, in chunks that suit the size of its state."""
    years = years or office.years
    if scenarios.model.offers.steps_a_year != 1:
        raise InputError("a life fund is projected a year at a time. Use the scenarios on their annual grid.")
    if (recording := scenarios.model.offers.recording) and recording.years < years:
        raise ModelError(f"the fund runs for {years} years, and the file has {recording.years}. Give it more.")
    return replace(scenarios, years=years, chunk_size=chunk_size(office, scenarios.chunk_size))


@dataclass(frozen=True)
class LifeValues:
    """The market-consistent value of each of a life fund's claims."""

    office: Office
    values: MarketValues
    """By key, and positive into the fund."""
    assets: dict[str, float]

    @property
    def keys(self) -> list[Key]:
        return [key for key in self.values.names if isinstance(key, tuple)]

    @property
    def blocks(self) -> dict[str, str]:
        """The fund of each."""
        return {line.label: pot.name for pot in self.office.pots for line in pot.lines}

    def liabilities(self, block: str | None = None, fund: str | None = None) -> Value:
        """Outgo less income, net of reinsurance and without units."""
        return self.values.of(dict.fromkeys(self._chosen(None, block, fund), -1.0))

    def claim(self, claim: str, block: str | None = None, fund: str | None = None) -> Value:
        """As a positive amount."""
        if claim in SIGNS:
            return self.values.of(dict.fromkeys(self._chosen(claim, block, fund), SIGNS[claim]))
        if claim not in _OF_FUNDS:
            raise InputError(f'there is no claim "{claim}". {suggestion(claim, (*SIGNS, *_OF_FUNDS))}')
        if block is not None:
            raise InputError(f'"{claim}" belongs to a whole fund, and not to a block. Name the fund.')
        self._require_known(None, fund)
        keys = [key for key in self.keys if key[1] == claim and fund in (None, key[0])]
        return self.values.of(dict.fromkeys(keys, 1.0 if claim == "support" else -1.0))

    @property
    def guarantees(self) -> Value:
        return self.claim("guarantees")

    def all_claims(self, fund: str) -> Estimate:
        """On a ring-fenced fund: of policyholders, shareholders and the estate. They should equal its assets."""
        if (fund, "estate") not in self.keys:
            raise InputError(f'"{fund}" is not a sub-fund or a with-profits fund, so its assets are not followed.')
        capital = [key for key in self.keys if key[0] == fund and key[1] not in SIGNS]
        return self.values.of(dict.fromkeys([*self._chosen(None, None, fund), *capital], -1.0)).total

    @property
    def shareholders(self) -> Estimate:
        """The main fund's surplus, unless it is with profits, and all transfers less support."""
        weights: dict[Hashable, float] = {key: -1.0 for key in self.keys if key[1] in ("transfers", "support")}
        owned = (MAIN, "estate") not in self.keys
        value = self.values.of(weights | dict.fromkeys(self._chosen(None, None, MAIN) if owned else (), 1.0)).total
        return Estimate(value.value + self.assets[MAIN] * owned, value.se)

    def _require_known(self, block: str | None, fund: str | None) -> None:
        for kind, name, known in (("block", block, self.blocks), ("fund", fund, self.assets)):
            if name is not None and name not in known:
                raise InputError(f'there is no {kind} "{name}". {suggestion(name, known)}')

    def _chosen(self, claim: str | None, block: str | None, fund: str | None) -> list[Hashable]:
        self._require_known(block, fund)
        homes = self.blocks
        own = (key for key in self.keys if key[1] in SIGNS and claim in (None, key[1]))
        return [key for key in own if block in (None, key[0]) and fund in (None, homes[key[0]])]


def value(office: Office, scenarios: Scenarios, law: Law | None = None, controls: bool = True) -> LifeValues:
    """Market-consistent values to run-off, whatever the scenarios' own horizon."""
    values = market_value(partial(cash_flows, office), run_off(office, scenarios), law, controls)
    assets = office.assets_of(office.opening_state(office.model.central_states(0)[0]))
    return LifeValues(office, values, {name: float(amounts[0]) for name, amounts in assets.items()})


def revalue(
    office: Office, state: State, economy: State, stream: Stream, paths: range, child: int = 0, workers: Workers = 1
) -> dict[Key, Array]:
    """The deflated later flows on one risk-neutral or deflated continuation of each path of a state, by key.

    Their mean over repeated states, or over children, is the market-consistent value at that date.
    """
    work = partial(_continued, office.priced, state, economy, stream, paths, child)
    parts = list(in_order(work, spans(len(paths), chunk_size(office, 4 * CHUNK)), workers))
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def _continued(
    office: Office, state: State, economy: State, stream: Stream, paths: range, child: int, span: range
) -> dict[Key, Array]:
    own, years = slice(span.start, span.stop), max(office.years - state.year, 1)
    chunk = branch(office.model, economy.take(own), years, stream, paths[own], child)
    flows, deflator = cash_flows(office, chunk, state.take(own)), chunk.deflator()
    return {key: np.einsum("tp,tp->p", amounts, deflator) for key, amounts in flows.items()}


def chunk_size(office: Office, most: int) -> int:
    return min(most, max(_STATE_SIZE // len(office.first) // 2 * 2, 50))
