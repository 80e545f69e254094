"""The finite-difference engine. Importing it brings in Numba."""

from grids.jit import announce_compilation

announce_compilation(
    "pdepricer: compiling for this processor. It happens once, and takes about 15 seconds.",
    ("grids", "schemes", "pdepricer"),
)
