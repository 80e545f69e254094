"""What every test shares."""

import hashlib
import os
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def _kernel_cache():
    """Numba does not notice an edit to a kernel's callee in another file, so key it on them all."""
    folders = ("grids", "schemes", "pdepricer/engine")
    sources = sorted(path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    kernels = b"".join(path.read_bytes() for path in sources)
    digest = hashlib.sha256(kernels + os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    return ROOT / ".cache" / "numba" / digest.hexdigest()[:12]


os.environ.setdefault("NUMBA_CACHE_DIR", str(_kernel_cache()))
os.environ.setdefault("MPLBACKEND", "Agg")
sys.path += [str(ROOT / "tests"), str(ROOT / "benchmarks")]
