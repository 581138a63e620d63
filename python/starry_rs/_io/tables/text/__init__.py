"""Text as people save it: its encoding, its cells, where its table starts, and its rows."""
