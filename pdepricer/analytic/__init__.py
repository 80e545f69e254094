"""Closed forms. They share no numerics with the grid, so each checks the other."""
