"""Answering a `Problem`: the best fit, the search for the right minimum, and draws from the posterior."""
