"""The Solvency II standard formula for market and life risk, by stressing and revaluing.

    SCR = basic SCR + operational - what future bonuses absorb - what deferred tax absorbs

Each sub-fund is ring-fenced: it has a notional SCR, and they are added with no diversification. The direction of the
interest and lapse shocks is the one that costs the whole firm most. A net charge lets bonuses respond by their rule,
and a gross one holds their value still. Errors come from leaving out one batch of paths at a time.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from alm import progress
from alm.arrays import Array
from alm.errors import InputError
from alm.estimates import Estimate
from alm.files.holdings import GOVERNMENT
from liabilities.capital.firm import Compartment
from liabilities.capital.instant import Instant, Sheet
from liabilities.capital.rules import BASIC, LIFE, MARKET
from liabilities.capital.shocks import Move
from liabilities.journey.terms import MATCHING
from liabilities.life.stress import Stress
from liabilities.life.sub_fund import MAIN

if TYPE_CHECKING:
    from liabilities.capital.standard_formula import StandardFormula

Name = tuple[str, ...]
"""An item, and then its risk or its fund."""

_BATCHES = 20
FALLING = ("type-1-equity", "type-2-equity", "strategic-equity", "property")
_USUAL = {
    "equity": "type-1-equity",
    "property": "property",
    "cash": GOVERNMENT,
    "bond": GOVERNMENT,
    "index_linked": GOVERNMENT,
    MATCHING: GOVERNMENT,
}
_LAPSES = ("lapse up", "lapse down", "mass lapse")
_SELECTIVE = ("mortality", "longevity", "catastrophe", *_LAPSES)
_TRIAL_PATHS = 200


@dataclass(frozen=True)
class Calculation:
    terms: "StandardFormula"
    instant: Instant

    @cached_property
    def classes(self) -> dict[str, str]:
        """Of each asset that is held."""
        classes = {}
        for name, nature in self.instant.held.items():
            if (kind := self.terms.asset_classes.get(name) or _USUAL.get(name) or self.instant.rating_of(name)) is None:
                raise InputError(f'the class of "{name}" is not known. Give it in "asset_classes".')
            if kind in self.terms.in_use.spread and nature.duration == 0:
                raise InputError(f'"{name}" has a rating, so it needs a duration. Give it one in [assets].')
            classes[name] = kind
        return classes

    @cached_property
    def moves(self) -> dict[str, Move]:
        rules, life, extra = self.terms.in_use, self.terms.in_use.life, self.terms.symmetric_adjustment
        falls = {
            "equity 1": {
                "type-1-equity": rules.market.type_1_equity + extra,
                "strategic-equity": rules.market.strategic_equity,
            },
            "equity 2": {"type-2-equity": rules.market.type_2_equity + extra},
            "property": {"property": rules.market.property},
        }
        moves = {"interest up": Move(rules.interest.raised), "interest down": Move(rules.interest.lowered)}
        for name, sizes in falls.items():
            if factors := {asset: 1 - sizes[kind] for asset, kind in self.classes.items() if kind in sizes}:
                moves[name] = Move(factors=factors)
        firm = self.instant.firm
        if set(self.classes.values()).union(*(each.ratings for each in firm.compartments)) - {GOVERNMENT, *FALLING}:
            moves["spread"] = Move(kept=lambda rating, terms, rates: 1 - rules.spread_loss(rating, terms / (1 + rates)))
        stresses = {
            "mortality": ("mortality", Stress(mortality=1 + life.mortality)),
            "longevity": ("mortality", Stress(mortality=1 - life.longevity)),
            "catastrophe": ("catastrophe", Stress(catastrophe=life.catastrophe)),
            "expense": ("expenses", Stress(expenses=1 + life.expenses, expense_inflation=life.expense_inflation)),
            "lapse up": ("lapses", Stress(lapses=1 + life.lapse_up)),
            "lapse down": ("lapses", Stress(lapses=1 - life.lapse_down, greatest_lapse_fall=life.greatest_lapse_fall)),
            "mass lapse": ("mass_lapse", Stress(mass_lapse=life.mass_lapse)),
        }
        return moves | {name: Move(stress=each) for name, (needs, each) in stresses.items() if needs in firm.feels}

    @cached_property
    def figures(self) -> dict[Name, Estimate]:
        sheets = {"": self.instant.base}
        for done, (name, move) in enumerate(self.moves.items()):
            progress.advance("stressing and revaluing", done, len(self.moves))
            sheets[name] = self.instant.sheet(move, name)
            if name in _SELECTIVE and (spared := self._spared(name, sheets[""], sheets[name])):
                struck = [
                    block for pot in self.instant.firm.compartments for block in pot.blocks if block not in spared
                ]
                sheets[name] = self.instant.sheet(_only(move, *struck), f"{name}, not on {spared}")
        batch = np.arange(sheets[""].values.shape[1]) % _BATCHES
        whole, *others = (self._items(sheets, batch != k) for k in range(-1, _BATCHES))
        moved = {name: [each.get(name, value) - value for each in others] for name, value in whole.items()}
        return {name: Estimate(whole[name], float(np.std(moved[name])) * math.sqrt(_BATCHES - 1)) for name in whole}

    def _spared(self, shock: str, before: Sheet, after: Sheet) -> list[str]:
        """The blocks that gain by a life shock, in those with-profits funds where others lose.

        Bonuses pass on the results of the rest of the fund, so a with-profits block is judged with it alone shocked.
        """
        trial, spared = replace(self.instant, paths=_TRIAL_PATHS), []

        def loss(block: str, before: Sheet, after: Sheet) -> float:
            return float((before.values - after.values)[trial.firm.keys.index((block, "policies"))].mean())

        for pot in (pot for pot in trial.firm.compartments if pot.shares_profits):
            losses = {block: loss(block, before, after) for block in pot.blocks}
            if min(losses.values()) < 0 < max(losses.values()):
                for block in (block for block, kind in pot.blocks.items() if kind == "guaranteed"):
                    alone = trial.sheet(_only(self.moves[shock], block), f"trial of {shock} on {block}")
                    losses[block] = loss(block, trial.sheet(Move(), "trial"), alone)
                spared += [block for block, amount in losses.items() if amount < 0]
        return spared

    def _items(self, sheets: Mapping[str, Sheet], pairs: Array) -> dict[Name, float]:
        terms, keys = self.terms, self.instant.firm.keys
        values = {
            name: dict(zip(keys, (sheet.values @ pairs / pairs.sum()).tolist(), strict=True))
            for name, sheet in sheets.items()
        }
        funds = [_Fund(pot, sheets, values) for pot in self.instant.firm.compartments]
        rate, lapse = (
            max(names, key=lambda name: sum(fund.loss(name, net=True) for fund in funds))
            for names in (("interest down", "interest up"), _LAPSES)
        )
        items, notional, underwriting = defaultdict[Name, float](float), dict[str, float](), dict[str, float]()
        for fund in funds:
            entered = {str(key): value for key, value in terms.charges.items() if fund.pot.name == MAIN}
            gross, net = (self._modules(fund, rate, lapse, entered, net) for net in (False, True))
            absorbed = max(min(gross["basic"] - net["basic"], fund.discretionary), 0)
            notional[fund.pot.name] = gross["basic"] - absorbed + entered.get("operational", 0)
            unhedgeable = {risk: net[risk] for risk in BASIC if risk != "market"}
            underwriting[fund.pot.name] = terms.in_use.aggregate("basic", unhedgeable) + entered.get("operational", 0)
            for risk in gross:
                items["charge", risk] += gross[risk]
                items["net_charge", risk] += net[risk]
            items["absorbed_by_bonuses",] += absorbed
        tax, before_tax = terms.deferred_tax, sum(notional.values())
        items["absorbed_by_tax",] = min(tax.rate * before_tax, tax.liability + tax.recoverable) if tax else 0.0
        scr = items["scr",] = before_tax - items["absorbed_by_tax",]
        items["operational",], items["deferred_tax",] = terms.charges.get("operational", 0), tax.liability if tax else 0
        for fund in funds:
            name, margin = fund.pot.name, underwriting[fund.pot.name] * self._cost_of_holding(fund, lapse)
            surplus = fund.assets - fund.best_estimate - margin
            restricted = max(surplus - fund.transfers - notional[name], 0) if name != MAIN else 0.0
            items["notional_scr", name], items["surplus", name] = notional[name], surplus
            for item, amount in (
                ("assets", fund.assets),
                ("best_estimate", fund.best_estimate),
                ("risk_margin", margin),
                ("restricted", restricted),
                ("own_funds", surplus - restricted),
                ("future_bonuses", fund.discretionary),
            ):
                items[item,] += amount
        items["own_funds",] -= items["deferred_tax",]
        linear = items["linear_mcr",] = sum(self._linear_minimum(fund) for fund in funds)
        limits = terms.in_use.minimum
        within_corridor = min(max(linear, limits.lowest * scr), limits.highest * scr)
        mcr = items["mcr",] = max(within_corridor, terms.minimum_floor or 0)
        needs, rounding = {"ratio": scr, "mcr_ratio": mcr}, 1e-9 * abs(items["own_funds",])
        ratios = {(name,): items["own_funds",] / need for name, need in needs.items() if need > rounding}
        losses = {("loss", name): sum(fund.loss(name, net=True) for fund in funds) for name in self.moves}
        return dict([*items.items(), *ratios.items(), *losses.items()])

    def _modules(
        self, fund: "_Fund", rate: str, lapse: str, entered: Mapping[str, float], net: bool
    ) -> dict[str, float]:
        rules = self.terms.in_use
        shocks = {name: name for name in (*MARKET, *LIFE, "equity 1", "equity 2")} | {"interest": rate, "lapse": lapse}
        charges = {risk: entered.get(risk, max(fund.loss(shock, net), 0)) for risk, shock in shocks.items()}
        first, second = charges.pop("equity 1"), charges.pop("equity 2")
        charges["equity"] = math.sqrt(first**2 + 2 * rules.market.equity_correlation * first * second + second**2)
        charges["market"] = rules.aggregate("market_" + rate.split()[1], {risk: charges[risk] for risk in MARKET})
        charges["life"] = rules.aggregate("life", {risk: charges[risk] for risk in LIFE})
        charges |= {risk: entered.get(risk, 0) for risk in ("default", "health", "non_life", "intangibles")}
        charges["basic"] = rules.aggregate("basic", {risk: charges[risk] for risk in BASIC}) + charges["intangibles"]
        return charges

    @cached_property
    def _run_off(self) -> dict[str | None, float]:
        """By block, and at None for all together: the cost of holding 1 of capital today, which runs off with it."""
        firm, rule = self.instant.firm, self.terms.in_use.risk_margin
        years = np.arange(firm.last_year + 1.0)
        discount = (1 + self.instant.spot_rates(years + 1)) ** -(years + 1)
        weights = np.maximum(rule.taper**years, rule.least_taper) * discount
        blocks = firm.in_force(firm.last_year)
        sizes = [*blocks.items(), (None, sum(blocks.values(), 0 * years))]
        return {name: rule.cost_of_capital * float(weights @ size / (size[0] or 1)) for name, size in sizes}

    def _cost_of_holding(self, fund: "_Fund", lapse: str) -> float:
        """The blocks are weighted by their losses under the life shocks. A fund with none runs off as the firm does."""
        if not fund.pot.blocks:
            return self._run_off[None]
        losses = sum(np.maximum(fund.by_block(name), 0) for name in (*LIFE, lapse))
        weights = losses + 1e-300  # equal, if no block loses
        return float(np.average([self._run_off[name] for name in fund.pot.blocks], weights=weights))

    def _linear_minimum(self, fund: "_Fund") -> float:
        """Capital at risk is read from the catastrophe shock: each block's loss over the rise in its death rates."""
        rules, kinds = self.terms.in_use, defaultdict[str, float](float, unit_linked=fund.pot.units)
        for name, kind in fund.pot.blocks.items():
            kinds[kind] -= fund.values[""][name, "policies"]
        kinds["guaranteed"], kinds["discretionary"] = kinds["guaranteed"] - fund.discretionary, fund.discretionary
        kinds["capital_at_risk"] = float(np.maximum(fund.by_block("catastrophe"), 0).sum()) / rules.life.catastrophe
        return float(sum(getattr(rules.minimum, kind) * max(amount, 0) for kind, amount in kinds.items()))


def _only(move: Move, *blocks: str) -> Move:
    return Move(stress=(move.stress or Stress()).replace(blocks=blocks))


@dataclass(frozen=True)
class _Fund:
    """One fund's values under each shock, and under none at ""."""

    pot: Compartment
    sheets: Mapping[str, Sheet]
    values: Mapping[str, Mapping[tuple[str, str], float]]

    @property
    def assets(self) -> float:
        return self.sheets[""].assets[self.pot.name]

    @property
    def best_estimate(self) -> float:
        return -sum(self.values[""][name, "policies"] for name in self.pot.blocks)

    @property
    def transfers(self) -> float:
        return -self.values[""].get((self.pot.name, "transfers"), 0.0)

    @property
    def discretionary(self) -> float:
        return max(self.best_estimate - self.sheets[""].guaranteed.get(self.pot.name, self.best_estimate), 0)

    def by_block(self, shock: str) -> Array:
        before, after = self.values[""], self.values.get(shock, self.values[""])
        return np.array([before[name, "policies"] - after[name, "policies"] for name in self.pot.blocks])

    def loss(self, shock: str, net: bool) -> float:
        """A life shock falls only on the blocks that lose by it. With profits, those were chosen before it struck."""
        if shock not in self.sheets:
            return 0.0
        name, before, after = self.pot.name, self.sheets[""], self.sheets[shock]
        fall, blocks = before.assets[name] - after.assets[name], self.by_block(shock)
        if shock in _SELECTIVE:
            blocks = np.maximum(blocks.sum() if self.pot.shares_profits else blocks, 0)
        rise = float(blocks.sum())
        if net or name not in before.guaranteed:
            return fall + rise
        return fall + max(after.guaranteed[name] - before.guaranteed[name], rise)
