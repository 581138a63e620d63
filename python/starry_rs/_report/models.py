"""Names from `_mapping.models`."""

from .._mapping.models import degree_records

__all__ = ["degree_records"]
