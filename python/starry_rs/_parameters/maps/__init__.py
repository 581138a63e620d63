"""Maps as unknowns: a `MapBasis` gives the basis maps to combine, and a `MapBlock` places one map in x."""
