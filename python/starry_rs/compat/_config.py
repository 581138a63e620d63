"""starry's global settings."""

from dataclasses import dataclass


@dataclass(slots=True)
class Config:
    """Settings that scripts make, at any time. Nothing is compiled, so none changes a number.

    Under `lazy`, `a *= 2` makes a new array of a result `a`, and does not edit it.
    """

    lazy: bool = True
    quiet: bool = False
    profile: bool = False
    mode: object = None


config = Config()
