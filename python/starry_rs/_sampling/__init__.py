"""Draws from the posterior of a fit, by emcee, NUTS or nested sampling."""

from .chain import Chain
from .sample import Sampled, Summary, sample_posterior
from .settings import SAMPLERS, Settings, check_sampling

__all__ = ["SAMPLERS", "Chain", "Sampled", "Settings", "Summary", "check_sampling", "sample_posterior"]
