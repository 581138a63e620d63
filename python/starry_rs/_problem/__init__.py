"""What a fit is asked: the data, the unknowns with their priors, and the model that joins them.

A `Problem` has a `DatasetModel` for each data set. That is made of a `Signal` (what the system does, with
its maps in some `MapBasis`), an `Instrument` (the scale and each systematic `Term`) and a `Noise`. Each of
these has a folder, with one file for each kind.
"""
