"""The posterior of x: each data set's signal and likelihood, joined with the priors."""
