"""Draws from the posterior of a fit, by importance sampling, emcee, NUTS or nested sampling."""

from .chain import Chain
from .sample import Sampled, Summary, reason_to_sample, sample_if_needed, sample_posterior
from .settings import SAMPLERS, Settings, check_sampling

__all__ = [
    "SAMPLERS",
    "Chain",
    "Sampled",
    "Settings",
    "Summary",
    "check_sampling",
    "reason_to_sample",
    "sample_if_needed",
    "sample_posterior",
]
