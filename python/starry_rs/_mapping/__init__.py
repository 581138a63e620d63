"""Eclipse mapping: comparing models of a map, testing it, and saying what was seen of it."""
