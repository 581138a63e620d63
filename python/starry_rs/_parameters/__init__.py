"""What a fit solves for: the vector x of unknowns, its priors, and what is derived from it."""
