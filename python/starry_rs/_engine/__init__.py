"""The Python side of the core: attributes, parameter names, coefficients and requests for results."""
