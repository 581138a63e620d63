"""Text as people save it: its lines, its cells, where its table starts, and its rows."""
