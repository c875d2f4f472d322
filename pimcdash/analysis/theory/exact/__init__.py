"""The ideal gas in a box and in a trap, exactly, for any ξ."""

from pimcdash.analysis.theory.exact.ideal_gas import ideal, ideal_sectors

__all__ = ["ideal", "ideal_sectors"]
