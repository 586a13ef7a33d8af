"""What a section of the report is made of. All text is plain; the page escapes it."""

from collections.abc import Sequence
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
    """Weights by asset, drawn as a bar with the words beneath."""

    weights: dict[str, float]
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Table:
    """Rows of text under a header."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | Mix]]
    text: Sequence[int] = (0,)
    """The columns that hold words. The rest hold numbers."""
    grouped: bool = False
    """Whether the first column names a group of rows, and is shown once for each."""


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


Block = Text | Bullets | Heading | Verdicts | Table | Panels | Fold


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
