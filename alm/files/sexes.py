"""The two sexes by which mortality is tabulated, and the ways in which files spell them."""

from collections.abc import Mapping
from typing import Literal, TypeVar

from alm.errors import InputError
from alm.files.grid import Cell
from alm.files.table import text_of, words

T = TypeVar("T")
Sex = Literal["male", "female"]

SEXES: tuple[Sex, Sex] = ("male", "female")
_WORDS: dict[Sex, str] = {
    "male": "male males man men männer männlich mann homme hommes mannen masculin hombre hombres",
    "female": "female females woman women frauen weiblich frau femme femmes vrouw vrouwen féminin mujer mujeres",
}
SEX_WORDS: dict[str, Sex] = {word: sex for sex, spellings in _WORDS.items() for word in spellings.split()}
SEX_CODES: dict[str, Sex] = SEX_WORDS | {"m": "male", "f": "female", "w": "female", "v": "female"}
SEX_HEADERS = ("sex", "gender", "geschlecht", "sexe", "geslacht", "sexo")


def sex_in(title: str) -> Sex | None:
    """The sex that a heading names, if it names just one."""
    found = {SEX_WORDS[word] for word in words(title) if word in SEX_WORDS}
    return found.pop() if len(found) == 1 else None


def sex_of(cell: Cell) -> Sex | None:
    """The sex that a cell holds, as a word or a letter."""
    return SEX_CODES.get("".join(words(text_of(cell))))


def for_sex(found: Mapping[Sex | None, T], sex: Sex | None) -> T:
    """What a file holds for this sex. If it holds one thing only, that serves for either."""
    if len(found) == 1:
        return next(iter(found.values()))
    if sex is None:
        raise InputError('the file has rates for each sex. Set sex = "male" or "female".')
    return found[sex]
