"""Names from `_mapping.analysis`."""

from .._mapping.analysis import MapAnalysis

__all__ = ["MapAnalysis"]
