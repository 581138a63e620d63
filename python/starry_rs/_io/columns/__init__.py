"""From a `Table` to measurements: which columns and rows they are, and in which units."""
