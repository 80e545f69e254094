"""Meshes, interpolation, and the projection of jumps and kinks onto a mesh."""
