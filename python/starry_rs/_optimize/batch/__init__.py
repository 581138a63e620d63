"""The best fits of many bands at once. Every step is taken for all of them, in arrays."""
