"""Polynomials in a and a†: read from a matrix, and built again on any levels."""

from .quadratic import NotQuadraticError, Quadratic, build, recognise

__all__ = ["NotQuadraticError", "Quadratic", "build", "recognise"]
