"""Kinds of number that the keys of several funds share."""

from typing import Annotated

from pydantic import Field

from alm.parameters import Number

Share = Annotated[Number, Field(ge=0, le=1)]
MoneyAmount = Annotated[Number, Field(ge=0, le=1e18)]
