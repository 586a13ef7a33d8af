"""The errors that a user can mend. Anything else that escapes is a fault of ours."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class AlmError(Exception):
    """Base of every error whose message names a place, a cause and a way out."""


class InputError(AlmError, ValueError):
    """A parameter, key or file is wrong or ambiguous."""


class InfeasibleError(InputError):
    """No portfolio meets the limits."""


class UnboundedError(InputError):
    """The objective can be raised without limit."""


class SetAsideError(InputError):
    """Finished files could not be put in their place. They are whole, in the folder that the message names."""


class ModelError(AlmError):
    """A model lacks what was asked of it, or gave values that cannot be used."""


class SolverError(AlmError):
    """A solver gave no answer."""


class ClusterError(AlmError):
    """A cluster cannot be reached, cannot do the work, or was lost."""


class AlmWarning(UserWarning):
    """Something that qualifies a result without stopping it."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any of our errors raised inside the block."""
    try:
        yield
    except AlmError as error:
        raise type(error)(f"{place}: {error}") from None


@contextmanager
def as_input_error() -> Iterator[None]:
    """For a validator: what a model lacks is a fault of the keys that chose it, and is then reported with them."""
    try:
        yield
    except ModelError as error:
        raise InputError(str(error)) from None


def require_format(found: object, known: int) -> None:
    """Check this before anything else in a stored file, since a later format may differ in any way."""
    if isinstance(found, bool) or not isinstance(found, int | float) or found < 1:
        raise InputError(f"its format is {found!r:.30}, which no version has written. This one reads format {known}.")
    if found != known:
        raise InputError(f"it has format {found}, and this version reads format {known}. Upgrade to open it.")


def listed(words: Iterable[object], joiner: str = "and") -> str:
    """Words as a reader would list them: "a, b and c"."""
    *rest, last = [str(word) for word in words] or ["none"]
    return f"{', '.join(rest)} {joiner} {last}" if rest else last


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or all of them if none is near."""
    by_case = {name.lower(): name for name in known}
    if near := get_close_matches(word.lower(), by_case, n=1):
        return f'Did you mean "{by_case[near[0]]}"?'
    if len(by_case) > 32:
        nearest = (by_case[name] for name in get_close_matches(word.lower(), by_case, n=3, cutoff=0))
        return f"Of the {len(by_case)} to choose from, the nearest are {listed(nearest)}."
    return f"Choose from {listed(by_case.values(), 'or')}." if by_case else "There are none to choose from."
