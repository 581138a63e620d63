"""Names from `_mapping.records`."""

from .._mapping.records import Eigencurves, MappingSignal, ModelRecord, Temperature, Thermal

__all__ = ["Eigencurves", "MappingSignal", "ModelRecord", "Temperature", "Thermal"]
