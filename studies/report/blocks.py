"""What a section of the report is made of. All text is plain; the page escapes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str
    lead: str = ""
    """A few words in bold before the text."""
    quiet: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Verdicts:
    items: Sequence[tuple[str, str, str]]
    """Each is a word or two of verdict, what was judged, and the reasons."""


@dataclass(frozen=True)
class Mix:
    """Weights by asset, drawn as a bar beside the words."""

    weights: dict[str, float]
    text: str

    def __str__(self) -> str:
        return self.text

    @property
    def drawn(self) -> dict[str, float]:
        """Nothing for a mix with short sales, which a bar would hide."""
        shown = {asset: weight for asset, weight in self.weights.items() if abs(weight) > 0.002}
        return shown if all(weight > 0 for weight in shown.values()) else {}


class Verdict(str):
    """A cell whose last word is a verdict, which colours it."""


@dataclass(frozen=True)
class Table:
    """Rows of text under a header."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | Mix]]
    text: Sequence[int] = (0,)
    """The columns that hold words. The rest hold numbers."""
    grouped: bool = False
    """Whether the first column names a group of rows, and is shown once for each."""
    totals: Sequence[str] = ()
    """The first cells of the rows that stand out."""

    @property
    def assets(self) -> set[str]:
        """Those in the bars of its mixes."""
        return {asset for row in self.rows for cell in row if isinstance(cell, Mix) for asset in cell.drawn}


@dataclass(frozen=True)
class Chart:
    title: str
    figure: dict[str, Any]


@dataclass(frozen=True)
class Panels:
    """Charts side by side, as far as the page is wide enough."""

    charts: Sequence[Chart]
    title: str = ""


@dataclass(frozen=True)
class Fold:
    """Detail that opens on request."""

    title: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Cards:
    """Paragraphs side by side, under their titles."""

    cards: Mapping[str, Sequence[Text]]


Block = Text | Bullets | Heading | Verdicts | Table | Panels | Fold | Cards


@dataclass(frozen=True)
class Section:
    """A part of the report."""

    anchor: str
    title: str
    blocks: Sequence[Block]
    headline: Table | None = None
    """The table, if any, that the terminal's summary repeats."""
    summary: Sequence[Text] = ()
    """Any paragraphs that it repeats first."""
    route: str = ""
