"""What a fit chose, where the user left it a choice."""

from __future__ import annotations

import enum
from typing import Any, TypedDict


class Choice(TypedDict):
    """`what` was done and `why`, each as a phrase, and the `keyword` of `fit` that overrides it."""

    what: str
    why: str
    keyword: str


class _Auto(enum.Enum):
    AUTO = enum.auto()

    def __repr__(self) -> str:
        return "AUTO"


#: The default of an option that was not given, and so is the fit's to choose. None, False and 0 are answers.
AUTO: Any = _Auto.AUTO
