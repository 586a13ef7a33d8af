"""A life fund as a firm. Business that has yet to be sold is left out.

A with-profits sub-fund is ring-fenced: its estate bears its losses first, and is not the shareholders'. So its part of
the own funds is the value of its transfers to them less that of their support. Any other fund counts in full.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from alm.arrays import Array
from alm.errors import InputError, ModelError, suggestion
from alm.files.holdings import GOVERNMENT
from alm.model import Model, State
from alm.scenarios import Chunk
from liabilities.capital.dependence import Dependence
from liabilities.capital.firm import (
    INVESTMENTS,
    LIABILITIES,
    POLICIES,
    Closing,
    Compartment,
    Firm,
    Hold,
    Struck,
    central_chunk,
    one_year_bond,
)
from liabilities.capital.risks import USUAL, LiabilitySpread
from liabilities.capital.shocks import Move, spot_rates
from liabilities.fund import Earned, Passage
from liabilities.life.block import PolicyBlock
from liabilities.life.bonds import BondBook
from liabilities.life.claims import SIGNS, net
from liabilities.life.lines import Line
from liabilities.life.office import Office
from liabilities.life.pots import ASSETS, RESERVE, Pot, Turn
from liabilities.life.stress import Stress
from liabilities.life.sub_fund import MAIN
from liabilities.life.unit_linked import UnitLinked
from liabilities.life.values import Key, cash_flows, chunk_size
from liabilities.life.with_profits import WithProfits

_KINDS = {UnitLinked: "unit_linked", WithProfits: "guaranteed"}


@dataclass(frozen=True)
class LifeFirm(Firm):
    adjustment: LiabilitySpread | None = None
    on_reserves: bool = False
    """Whether liabilities are the fund's own reserves, in place of market values."""
    stressed: Office | None = field(default=None, repr=False)
    known: dict[str, Dependence] = field(default_factory=dict, repr=False, compare=False)
    """By block. Its copies share it, since a user's own product has to be tried."""

    @cached_property
    def office(self) -> Office:
        if self.stressed is not None:
            return self.stressed
        office = self.whole_office
        pots = (replace(pot, lines=tuple(line for line in pot.lines if not line.outset.start)) for pot in office.pots)
        if not (office := replace(office, pots=tuple(pots))).years:
            raise InputError('no policy is in force today, so there is no balance sheet. Start the "sales" at year 0.')
        return office

    @cached_property
    def whole_office(self) -> Office:
        """With its later sales."""
        office, setting = self.setting.ledger, self.setting
        assert isinstance(office, Office)
        if office.pots[0].pool.bonuses is None:
            return office
        return office.managed(self.policy, setting.limits, setting.years)

    @cached_property
    def lines(self) -> list[tuple[Pot, Line]]:
        return [(pot, line) for pot in self.office.pots for line in pot.lines]

    @cached_property
    def keys(self) -> list[Key]:
        """What is valued: each block's policies, and what each with-profits fund pays to shareholders and takes."""
        if self.on_reserves:
            return [(LIABILITIES, POLICIES)]
        sharing = [pot.name for pot in self.office.pots if pot.pool.bonuses is not None]
        capital = [(name, claim) for name in sharing for claim in ("transfers", "support")]
        return [*((line.name, POLICIES) for _, line in self.lines), *capital]

    @cached_property
    def parts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([INVESTMENTS, *(self._part(pot, line) for pot, line in self.lines)]))

    @cached_property
    def to_parts(self) -> Array:
        """Parts by keys."""
        shares = np.zeros((len(self.parts), len(self.keys)))
        for k, (pot, line) in enumerate(self.lines):
            row = self.parts.index(self._part(pot, line))
            if is_fenced(pot):
                shares[row, [self.keys.index((pot.name, claim)) for claim in ("transfers", "support")]] = -1
            else:
                shares[row, k] = 1
        return shares

    @cached_property
    def adjusted(self) -> tuple[str, ...]:
        """The blocks that the spread covers."""
        if self.adjustment is None:
            return ()
        allowed = tuple(line.name for pot, line in self.lines if pot.pool.bonuses is None)
        for name in (name for name in self.adjustment.blocks or () if name not in allowed):
            raise InputError(
                f'the adjustment names "{name}", which is not a block outside with-profits funds. '
                + suggestion(name, allowed)
            )
        if not allowed:
            raise InputError('"adjustment" does nothing, since with-profits payouts follow their assets. Remove it.')
        return self.adjustment.blocks or allowed

    @property
    def is_simulated(self) -> bool:
        return not self.on_reserves

    @property
    def is_linear(self) -> bool:
        return self.office.pots[0].pool.bonuses is None

    @cached_property
    def dependences(self) -> dict[str, Dependence]:
        """Of each block in force today, before any stress."""
        lines = [line for pot in self.whole_office.pots for line in pot.lines if not line.outset.start]
        self.known.update({line.name: Dependence.of(line) for line in lines if line.name not in self.known})
        return self.known

    @property
    def exposures(self) -> tuple[str, ...]:
        risks = {risk for each in self.dependences.values() for risk in each.risks}
        return tuple(risk for risk in USUAL if risk in risks) if self.is_simulated else ()

    def notes(self) -> list[str]:
        return [note for each in self.dependences.values() for note in each.omissions]

    def instant_notes(self) -> list[str]:
        return [
            f'The block "{line.name}" has single premiums that are due today. An instant stress strikes before they '
            "are invested, so it misses the market risk in what they buy. If they have been paid, count them in the "
            '"market_value" or the "fund_value" instead.'
            for _, line in self.lines
            if isinstance(line.block, PolicyBlock) and line.block.has_single_premiums_due(line.outset.valuation_date)
        ]

    @cached_property
    def backing_assets(self) -> tuple[str, ...]:
        names = {name for each in self.dependences.values() for name in each.assets}
        for pot in self.office.pots[1:]:
            names |= {*(pot.pool.strategy.named_assets() or self.office.assets)}  # type: ignore[attr-defined]
        names |= set() if self.is_linear else {*self.setting.limits.names}
        return tuple(name for name in self.office.assets if name in names)

    @property
    def years(self) -> int:
        return self.office.years

    @property
    def batch(self) -> int:
        return chunk_size(self.office, 4_000)

    def opening(self) -> tuple[State, Array]:
        return self._opening

    def first_year(self, chunk: Chunk) -> Closing:
        (today, known), books, discount = self._opening, self.dealt, one_year_bond(chunk)
        if np.ptp(discount) > 1e-10:
            raise ModelError(
                "the model opens on a different curve on each path. Give it one start, for one value today."
            )
        factors = self.setting.factors(chunk.observations[0], Earned())
        earned = books.weights[0, :, 0] @ factors
        year = Passage(chunk.states[0], chunk.observations[0], chunk.states[1], books.invested[0] * earned, earned)
        fund, turns = self.office.turn(today.repeat(len(chunk.paths)), year)
        gains = discount * self._known(fund, year.after) - known[:, None]
        gains[0] += turns[MAIN].transfers[0] + discount * turns[MAIN].transfers[1] - books.contributions[0]
        for row, early, late in self._flows(turns):
            gains[row] += early + discount * late
            gains[0] -= early + discount * late
        return Closing(gains, discount, fund, factors)

    def changed(self, log_factors: Array) -> "LifeFirm":
        factors = dict(zip(self.moving, np.exp(log_factors).tolist(), strict=True))
        common = Stress(lapses=factors.get("lapses", 1), expenses=factors.get("expenses", 1), from_year=1)

        def stressed(line: Line) -> Line:
            assured = factors.get("mortality", 1) if self.dependences[line.name].is_assured else 1
            return line.stressed(common.replace(mortality=factors.get("longevity", 1) * assured))

        pots = tuple(replace(pot, lines=tuple(map(stressed, pot.lines))) for pot in self.office.pots)
        return replace(self, stressed=replace(self.office, pots=pots)) if factors else self

    def restated(self, fund: State, economy: State) -> State:
        return fund if self.stressed is None else self.office.restated(fund, economy)

    def later(self, chunk: Chunk, fund: State) -> Array:
        return np.asarray(self.to_parts @ self.by_key(chunk, fund))

    def by_key(self, chunk: Chunk, fund: State) -> Array:
        """Deflated flows, positive into their fund, as keys by paths."""
        plain, worth = chunk.deflator(), np.zeros((len(self.keys), fund.paths))
        spread = (
            plain * self.adjustment.factors(chunk.model, chunk.states[0], len(plain) - 1) if self.adjustment else plain
        )
        for (name, claim), amounts in cash_flows(self.office, chunk, fund).items():
            if (key := (name, POLICIES if claim in SIGNS else claim)) in self.keys:
                deflator = spread if claim in SIGNS and name in self.adjusted else plain
                worth[self.keys.index(key)] += np.einsum("tp,tp->p", amounts, deflator)
        return worth

    def surplus(self, office: Office, fund: State, economy: State) -> Array:
        """Assets less reserves, outside any ring fence."""
        main = fund.values[office.pots[0].rows][ASSETS] - office.value(fund, economy)
        return np.asarray(main + self.off_books(fund, economy))

    def off_books(self, fund: State, economy: State) -> Array:
        """The part of that which is in sub-funds."""
        subs = (fund.values[pot.rows] for pot in self.office.pots[1:] if not is_fenced(pot))
        return sum((own[ASSETS] - own[RESERVE] for own in subs), np.zeros(fund.paths))

    @cached_property
    def compartments(self) -> tuple[Compartment, ...]:
        return tuple(
            Compartment(
                pot.name,
                {line.name: _KINDS.get(type(line.block), "other") for line in pot.lines},
                float(np.sum(pot.units(self._opening[0].values, 0))),
                pot.pool.bonuses is not None,
                tuple(rating for rating, _ in pot.book.payments) if pot.book else (),
                is_fenced(pot),
            )
            for pot in self.office.pots
        )

    @property
    def counted(self) -> Array:
        return np.ones(1) if self.on_reserves else np.asarray(self.to_parts.sum(axis=0))

    @property
    def feels(self) -> frozenset[str]:
        return frozenset(key for each in self.dependences.values() for key in each.feels)

    def struck(self, move: Move, model: Model, factors: Mapping[str, float]) -> Struck:
        office, economy, limits = self.office.under(model), self.economy, self.setting.limits
        office = replace(office, pots=tuple(self._widened(pot, move) for pot in office.pots))
        office = office.stressed(move.stress) if move.stress else office
        firm, mix = replace(self, stressed=office), Hold(limits.named(self.dealt.weights[0, :, 0]))
        state = office.managed(mix, limits).opening_state(economy, factors)
        now, guaranteed = office.moment(state, economy), {}
        for pot in (pot for pot in office.pots if pot.pool.bonuses is not None):
            plain = replace(pot, pool=pot.pool.model_copy(update={"reserve_spread": 0}))
            guaranteed[pot.name] = float(np.sum(plain.reserves(state.values, now).least))
        assets = {pot.name: float(state.values[pot.rows][ASSETS, 0]) for pot in office.pots}
        exact = firm._known(state, economy)[1:].sum(axis=0) if self.on_reserves else None
        return Struck(firm, office.model, state, assets, exact, guaranteed)

    def supervised(self, adjustment: LiabilitySpread | None) -> "LifeFirm":
        firm = replace(self, adjustment=adjustment)
        _ = firm.adjusted  # which refuses a block that it cannot cover
        return firm

    @property
    def last_year(self) -> int:
        return self.whole_office.years

    def ledger_with(self, bonus_share: Array) -> Office:
        office = self.whole_office
        return replace(office, pots=tuple(replace(pot, bonus_share=bonus_share) for pot in office.pots))

    def a_year_on(self, fund: State, balance: Array, year: Passage) -> Array:
        office = self.whole_office
        assert year.assets is not None
        fund.values[office.pots[0].rows][ASSETS] = balance
        return np.asarray(self.surplus(office, office.turn(fund, year)[0], year.after) - year.assets)

    def in_force(self, years: int, later_sales: bool = False) -> dict[str, Array]:
        chunk, today = central_chunk(self.model, self.economy, years), self._opening[0]
        office = (self.whole_office if later_sales else self.office).under(chunk.model)
        sizes: dict[str, Array] = {line.name: np.zeros(years + 1) for pot in office.pots for line in pot.lines}
        states = zip([today, *(state for state, _ in office.walk(chunk, today))], chunk.states, strict=True)
        for year, (state, economy) in enumerate(states):
            for line in (line for pot in office.pots for line in pot.lines if line.is_held_at(year)):
                worth = line.reserve(state.values, office.moment(state, economy))
                sizes[line.name][year] += sum(np.abs(worth[claim]).sum() for claim in worth if claim in SIGNS)
        return sizes

    @cached_property
    def _opening(self) -> tuple[State, Array]:
        state = self.office.opening_state(self.economy)
        return state, self._known(state, self.economy)[:, 0]

    def _known(self, fund: State, economy: State) -> Array:
        known = np.zeros((len(self.parts), fund.paths))
        known[0] = sum(fund.values[pot.rows][ASSETS] for pot in self.office.pots if not is_fenced(pot))
        if self.on_reserves and LIABILITIES in self.parts:
            known[self.parts.index(LIABILITIES)] = self.surplus(self.office, fund, economy) - known[0]
        return known

    def _flows(self, turns: dict[str, Turn]) -> Iterator[tuple[int, Array | float, Array | float]]:
        """Each part's own, at the start of the year and at its end."""
        for pot in (pot for pot in self.office.pots if pot.lines):
            turn = turns[pot.name]
            if is_fenced(pot):
                row = self.parts.index(self._part(pot, pot.lines[0]))
                yield row, turn.transfers[0], turn.transfers[1] - turn.support
                continue
            for line in pot.lines:
                row = self.parts.index(self._part(pot, line))
                yield row, net(turn.opening[line.name]), net(turn.closing[line.name])

    def _widened(self, pot: Pot, move: Move) -> Pot:
        if pot.book is None or move.kept is None:
            return pot
        payments = dict(pot.book.payments)
        for (rating, linked), amounts in pot.book.payments.items():
            if rating != GOVERNMENT:
                terms = np.arange(float(len(amounts)))
                rates = spot_rates(self.model, self.economy, terms)
                payments[rating, linked] = amounts * move.kept(rating, terms, rates)
        return replace(pot, book=BondBook(payments))

    def _part(self, pot: Pot, line: Line) -> str:
        if is_fenced(pot):
            return f"{pot.name} (ring-fenced)"
        return LIABILITIES if self.on_reserves else line.name + " (block)" * (line.name == INVESTMENTS)


def is_fenced(pot: Pot) -> bool:
    return pot.name != MAIN and pot.pool.bonuses is not None
