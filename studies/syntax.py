"""A study's text as a table: TOML as people type it, within limits that keep a stray file from stalling us."""

import hashlib
import os
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from alm.errors import InputError, located
from alm.files.reference import Reading, read_bytes
from alm.files.text import decoded

MOST_BYTES = 5_000_000
MOST_DEPTH = 20
MOST_LETTERS = 2_000

_TOO_DEEP = f"its tables and lists are nested more than {MOST_DEPTH} deep. Check its brackets and dotted keys."
_QUOTED_PATH = re.compile(r'(\bfile[ \t]*=[ \t]*")([^"\r\n]*)(?=")')
_ESCAPED = re.compile(r"(?:[^\\]|\\\\|\\u[0-9a-fA-F]{4}|\\U000[0-9a-fA-F]{5})*+")
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){100}""")


def read_study(path: Path) -> tuple[dict[str, Any], Reading]:
    with located(str(path)):
        if os.path.isfile(path) and path.stat().st_size > MOST_BYTES:  # noqa: PTH113  (it never raises)
            raise InputError(f"a study may be up to {MOST_BYTES // 10**6} MB. Put its data in files of their own.")
        text, encoding = decoded(content := read_bytes(path))
        decisions = [f"Text in {encoding}."] + [
            f'The backslashes in "{name}" separate folders, and are not escapes.'
            for _, name in _QUOTED_PATH.findall(text)
            if not _ESCAPED.fullmatch(name)
        ]
        return parsed(text), Reading(path, hashlib.sha256(content).hexdigest(), decisions)


def parsed(text: str) -> dict[str, Any]:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if _ENDLESS_KEY.search(text):  # on which tomllib's time would grow as the square
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads(_QUOTED_PATH.sub(_as_typed, text))
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"at line (\d+), column (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1 if at else -1]
        hint, shown = _hint(line, line[int(at[2]) - 1 :][:1] if at else ""), line.strip()[:100]
        raise InputError(f"this is not valid TOML. {error}{f': {shown}' if shown else ''}. {hint}") from None
    except ValueError:
        raise InputError("it has a number with thousands of digits. Check its numbers.") from None


def _as_typed(path: re.Match[str]) -> str:
    r"""In "data\new.csv" TOML would see a line feed. A path that escapes its backslashes properly is left alone."""
    return path[0] if _ESCAPED.fullmatch(path[2]) else path[1] + path[2].replace("\\", "\\\\")


def _hint(line: str, stop: str) -> str:
    """`stop` is the character at which the parser gave up."""
    if set(line) & set("\u2018\u2019\u201c\u201d\u201e\u00ab\u00bb"):
        return 'Replace the curly quotes with "straight" ones.'
    if not (stop.isascii() or stop.isalpha()):
        name = unicodedata.name(stop, "unknown").lower()
        return f"The line has the character {stop!a} ({name}), as pasted text often does. Type it again."
    if not stop.isascii():
        return 'Names with accents need "quotes", as in [strategies."d\u00e9fensif"], and so does text.'
    if "\\" in line:
        return "Put text that has a backslash in 'single quotes'."
    return 'Text needs "quotes", numbers take no commas or % signs, and no key may be given twice.'


def check_extent(value: Any, place: tuple[str, ...] = ()) -> None:
    """Refuse what no key could take, and what could not be written to the results after the run."""
    if len(place) > MOST_DEPTH:
        raise InputError(_TOO_DEEP)
    fault = ""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            check_extent(key, place)
            check_extent(inner, (*place, str(key)))
    elif isinstance(value, list | tuple):
        for number, inner in enumerate(value, start=1):
            check_extent(inner, (*place, str(number)))
    elif isinstance(value, str) and len(value) > MOST_LETTERS:
        fault = f'"{value[:30]}..." is over {MOST_LETTERS:,} characters long. Shorten it.'
    elif isinstance(value, str) and re.search("[\ud800-\udfff]", value):
        fault = f"{value!a} is not valid text. Type it again."
    elif isinstance(value, str) and place[-1:] == ("file",) and re.search("[\x00-\x1f]", value):
        fault = f"in the path {value!r} a backslash was read as an escape. Write it with / or in 'single quotes'."
    elif isinstance(value, int) and abs(value) >= 2**63:
        fault = "this whole number is too large. Check its digits, or write it with an exponent, such as 1e20."
    if fault:
        raise InputError(f"{'.'.join(place)}: {fault}" if place else fault)
