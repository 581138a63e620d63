"""Whether a limb-darkening law is sound."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import _core


def is_sound(law: str, coefficients: Sequence[float]) -> bool:
    """Whether the law is nowhere negative, and never brightens towards the limb."""
    return _core.Body(0, 1, False, False).with_u(law, np.array(coefficients, dtype=float)).has_sound_law()
