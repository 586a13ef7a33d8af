"""A life fund: blocks of business, the assets behind them, and any sub-funds."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from alm.errors import InputError, listed, located, suggestion
from alm.files.dates import ValuationDate
from alm.files.policies.reader import PoliciesFile
from alm.model import Model
from alm.registry import Registry
from liabilities.fund import Fund, Money
from liabilities.life.annuities import Annuity
from liabilities.life.assurance import Endowment, TermAssurance, WholeLife
from liabilities.life.block import PolicyBlock
from liabilities.life.office import Office
from liabilities.life.product import Block, Outset
from liabilities.life.stress import Stress
from liabilities.life.sub_fund import MAIN, Pool, SubFund
from liabilities.life.unit_linked import UnitLinked
from liabilities.life.with_profits import WithProfits

_SHORT = 0.95  # years: a bond that is due in one has a modified duration a little under it
BLOCKS: Registry[Block] = Registry(
    Block,
    "alm.blocks",
    {
        "term": TermAssurance,
        "endowment": Endowment,
        "whole-life": WholeLife,
        "annuity": Annuity,
        "unit-linked": UnitLinked,
        "with-profits": WithProfits,
    },
)


class LifeFund(Fund, Pool):
    """Its own keys are those of the main fund, which a study's strategies invest."""

    has_liabilities: ClassVar[bool] = True

    blocks: tuple[Annotated[Block, BLOCKS], ...] = Field(kw_only=False, min_length=1, description="The business.")
    sub_funds: dict[str, SubFund] = Field(default={}, description="Ring-fenced funds, by name.")
    valuation_date: ValuationDate = Field(default=None, description="The date of year 0. By default the study's.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if MAIN in self.sub_funds:
            raise InputError(f'"{MAIN}" is the name of the main fund. Give the sub-fund another.')
        if self.bonuses is not None and self.sub_funds:
            raise InputError(
                'with "bonuses" the main fund is a with-profits fund, whose estate must not stand behind sub-funds. '
                "Put the with-profits business in a sub-fund."
            )
        for name, block in self.named.items():
            with located(f'in the block "{name}"'):
                if (home := block.sub_fund or MAIN) not in self.pools:
                    raise InputError(f'there is no sub-fund "{home}". {suggestion(home, self.sub_funds)}')
                if block.sales is not None and not any(block.sales):
                    raise InputError('"sales" is 0 in every year. Sell some, or remove the block.')
                if isinstance(block, WithProfits) and self.pools[home].bonuses is None:
                    raise InputError(
                        f'the fund "{home}" has no rule for bonuses. Give it "bonuses", which may be {{}}.'
                    )
        for name, pool in self.pools.items():
            own = self.blocks_of(name).values()
            if name != MAIN and not own:
                raise InputError(f'the sub-fund "{name}" has no blocks. Give one sub_fund = "{name}", or remove it.')
            if pool.bonuses is not None and not any(isinstance(block, WithProfits) for block in own):
                raise InputError(f'"bonuses" does nothing in the fund "{name}", which has no with-profits block.')
        _ = self._notes
        return self

    @cached_property
    def named(self) -> dict[str, Block]:
        """A block without a name takes its kind's, and its number too if that is not enough."""
        kinds = [block.name or BLOCKS.kind_of(block) for block in self.blocks]
        names = [
            kind if block.name or kinds.count(kind) == 1 else f"{kind} {number}"
            for number, (kind, block) in enumerate(zip(kinds, self.blocks, strict=True), start=1)
        ]
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f'two blocks are named "{twice[0]}". Rename one.')
        return dict(zip(names, self.blocks, strict=True))

    @property
    def pools(self) -> dict[str, Pool]:
        return {MAIN: self, **self.sub_funds}

    def blocks_of(self, pool: str) -> dict[str, Block]:
        return {name: block for name, block in self.named.items() if (block.sub_fund or MAIN) == pool}

    def office(self, model: Model, stress: Stress | None = None) -> Office:
        """The fund made ready for a model. Under a stress, its opening assets stay as they were without it."""
        if (office := next((each for each in self._offices if each.model == model), None)) is None:
            self._offices[:] = [office := Office.of(self.pools, self.named, Outset(model, self.valuation_date))]
        return office.under(model) if stress is None else office.under(model).stressed(stress)

    def ledger(self, model: Model, money: Money = "nominal") -> Office:
        model.require("nominal_curve", "a life fund's reserves")
        return self.office(model)

    def notes(self) -> list[str]:
        return list(self._notes)

    def relaxed(self) -> Fund | str:
        return self.nonlinearity or self

    def terms(self) -> Fund:
        return self.replace(market_value=None)

    @cached_property
    def _offices(self) -> list[Office]:
        """The last that was made, since a study asks for the same one many times."""
        return []

    @cached_property
    def _notes(self) -> list[str]:
        notes: list[str] = []
        for name, block in self.named.items():
            with located(f'in the block "{name}"'):
                notes += (f'Block "{name}": {note}' for note in block.notes(self.valuation_date))
        for name, pool in self.pools.items():
            others = [f'"{key}"' for key, block in self.blocks_of(name).items() if not isinstance(block, WithProfits)]
            if pool.bonuses is not None and others:
                notes.append(
                    f'The with-profits fund "{name}" also holds {listed(others)}, so its estate takes their profits '
                    "and losses. To ring-fence it, put the with-profits business in a sub-fund of its own."
                )
            if pool.bonds is not None and (short := int((pool.bonds.holdings["term"] < _SHORT).sum())):
                notes.append(
                    f'The fund "{name}" has bonds that mature within the year ({short:,}). They count as due at its '
                    "end, which overstates how they move with yields. To treat them as free assets, remove their rows."
                )
            if pool.market_value is None and self.blocks_of(name):
                notes.append(f'The fund "{name}" has no "market_value", so its assets are taken to equal its reserves.')
        return [*notes, *self._untaken_rows()]

    def _untaken_rows(self) -> Iterator[str]:
        taken, left = set(), dict[tuple[str, object, str], int]()
        for block in self.blocks:
            if isinstance(block, PolicyBlock) and isinstance(file := block.policies, PoliciesFile) and file.product:
                taken.add((file.file, file.sheet, file.product.casefold()))
                others = block.read(self.valuation_date).other_products
                left |= {(file.file, file.sheet, product): rows for product, rows in others.items()}
        for key in (key for key in left if key not in taken):
            yield f'No block takes the product "{key[2]}", so {left[key]:,} of the rows of {key[0]} are left out.'
