"""Wilkie 1986: annualised returns under his two standard bases and their variations, from 1,000 paths."""

from functools import lru_cache, partial

from alm.models import Wilkie
from studies.papers.cells import Aside, Ours, Printed
from studies.papers.sampling import PATHS, Logs, average_log, of_returns, simulated_logs
from studies.papers.tables import Doubts, Paper, Table

NAME = "wilkie-1986"

_SERIES = {
    "GQ": ("prices", False),
    "GPR": ("equity", False),
    "GCR": ("bond", False),
    "JPR": ("equity", True),
    "JCR": ("bond", True),
}
_TERMS = (1, 5, 10, 15, 20, 30, 50, 75, 100)
_METHOD = (
    f"From {PATHS:,} paths against his 1,000. GQ is inflation, GPR and GCR the nominal returns on shares and consols, "
    "and JPR and JCR the real ones, in per cent a year. The consols yield is held at his floor of 0.5%."
)


def _model(basis: str) -> Wilkie:
    if basis == "full_1984-11-16":
        return Wilkie.model_validate({"preset": "1986-full", "start": {"stationary": True}})
    if basis in ("full", "reduced"):
        return Wilkie.preset("1986-full" if basis == "full" else "1986-reduced")
    return Wilkie.model_validate({"variation": basis})


@lru_cache(maxsize=1)
def _logs(basis: str, terms: tuple[int, ...]) -> Logs:
    return simulated_logs(_model(basis), terms)


def _returns(terms: tuple[int, ...], cell: Printed) -> Ours | None:
    logs, series = _logs(cell["basis"], terms), (_SERIES[cell[key]] for key in ("series", "series2") if cell[key])
    return of_returns(cell["statistic"], *(average_log(logs, name, int(cell["term"]), real) for name, real in series))


def _table(file: str, title: str, terms: tuple[int, ...], more: str = "", doubts: Doubts | None = None) -> Table:
    keys = "basis term statistic series series2"
    return Table(NAME, file, title, keys, partial(_returns, terms), f"{_METHOD} {more}".strip(), doubts or {})


_INPUT = Aside("input", "A parameter or a starting value, which the presets copy.")

PAPER = Paper(
    NAME,
    "A. D. Wilkie, A stochastic investment model for actuarial use (1986).",
    [
        Table(NAME, "table-1", "Table 1: the Full and Reduced Standard bases", "parameter", _INPUT),
        _table("table-2", "Table 2: returns on the Full Standard basis", _TERMS),
        _table("table-3", "Table 3: returns on the Reduced Standard basis", _TERMS),
        Table(NAME, "table-4", "Table 4: the 63 variations", "variation parameter", _INPUT),
        _table(
            "table-5",
            "Table 5: variations of the parameters of inflation",
            (20,),
            doubts={
                "A1, term 20, mean, GCR": Aside(
                    "misprint",
                    "On the same random numbers it rises with QA from 8.77 to 8.98, so at A1's lower QA it should be "
                    "about 8.70.",
                    "8.70",
                )
            },
        ),
        _table(
            "table-6",
            "Table 6: variations of the starting values",
            (1, 10, 20),
            doubts={
                "T1, term 20, sd, GQ": Aside("misprint", "U1 has the same inflation, and prints 2.82.", "2.82"),
                "U4, term 20, corr, GCR, GQ": Aside(
                    "misprint", "The sign is wrong: from U1 to U3 it rises from -0.35 to -0.03.", "0.08"
                ),
            },
        ),
        _table(
            "table-discussion-1",
            "The discussion: returns as at 16 November 1984",
            _TERMS,
            "The starting values are not printed, and no one start gives a first year's inflation so variable. Each "
            "path here starts from the model's stationary law, which was inferred from the table.",
        ),
        _table("text-figures", "Figures in the text", (1, 5, 100)),
    ],
    "The start of the table in his discussion was inferred from that table.",
)
