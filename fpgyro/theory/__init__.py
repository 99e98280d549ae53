"""The theory as functions: the paper's closed forms, and the coefficients of each closure."""

from fpgyro.theory.export import closure_coefficients
from fpgyro.theory.gaussian import (
    background_density,
    gaussian_density,
    gaussian_mean_radius,
    gaussian_width,
    width_factor,
)
from fpgyro.theory.noise_free import noise_free_direction, noise_free_path
from fpgyro.theory.orientation import orientation_distribution, transport_coefficients
from fpgyro.theory.reduced import diffusivity, drift, steady_density, steady_exponent

__all__ = [
    "background_density",
    "closure_coefficients",
    "diffusivity",
    "drift",
    "gaussian_density",
    "gaussian_mean_radius",
    "gaussian_width",
    "noise_free_direction",
    "noise_free_path",
    "orientation_distribution",
    "steady_density",
    "steady_exponent",
    "transport_coefficients",
    "width_factor",
]
