"""Immutable descriptions of firms, bonds, covenants and rates. Nothing here can price."""
