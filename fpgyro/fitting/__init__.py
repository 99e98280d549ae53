"""Cell parameters, with error bars, from measured profiles."""

from fpgyro.fitting.procedures import fit, fit_gaussian

__all__ = ["fit", "fit_gaussian"]
