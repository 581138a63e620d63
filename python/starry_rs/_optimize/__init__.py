"""The minimum that is downhill from a start, and the Gaussian that approximates the posterior there."""
