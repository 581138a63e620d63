"""What a fit chose, where the user left it a choice."""

from __future__ import annotations

from typing import TypedDict


class Choice(TypedDict):
    """`what` was done and `why`, each as a phrase, and the `keyword` of `fit` that overrides it."""

    what: str
    why: str
    keyword: str
