"""Maps as unknowns: a `MapBasis` gives the shapes to combine, and a `MapBlock` places one map in x."""
