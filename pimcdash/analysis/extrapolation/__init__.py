"""From ξ ≥ 0 to fermions: fits of the user's choice, and one recommended value with a verdict."""

from pimcdash.analysis.extrapolation.fitting import MAX_ORDER, METHODS, WINDOWLESS, Fit, convergence, fit
from pimcdash.analysis.extrapolation.recommendation import Recommendation, recommend

__all__ = ["MAX_ORDER", "METHODS", "WINDOWLESS", "Fit", "Recommendation", "convergence", "fit", "recommend"]
