"""The warnings of sktime_mar. Filter `MARWarning` to silence them all."""


class MARWarning(UserWarning):
    """Base class of every warning in this package."""


class GaussianityWarning(MARWarning):
    """The residuals look Gaussian, so causal and noncausal cannot be told apart."""


class AmbiguousRootsWarning(MARWarning):
    """Another allocation of the roots to lags and leads fits about as well."""


class BoundaryWarning(MARWarning):
    """A root cannot be told from a unit root: the series probably has a trend."""


class ConvergenceWarning(MARWarning):
    """The optimiser stopped before it reached an optimum."""


class SpecificationWarning(MARWarning):
    """No candidate order passes the specification test."""


class EffectiveSampleWarning(MARWarning):
    """A forecast rests on few effective draws."""


class MomentWarning(MARWarning):
    """The moment that was asked for does not exist."""


class ScanWarning(MARWarning):
    """Some series of a panel could not be scanned."""


class DataWarning(MARWarning):
    """The data has more than one reading, and the message says which was taken."""


class PriceWarning(DataWarning):
    """The prices may hold a fault, such as a zero, a split or a bad tick."""
