"""Difference operators, time steppers, banded solves and extrapolation."""
