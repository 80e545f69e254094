"""`pdepricer price`: one deal file."""

from pathlib import Path

from pdepricer.cli import output
from pdepricer.deal import Deal


def command(file: Path) -> None:
    """Price the bond and the equity of a deal file."""
    result = Deal.load(file).price()
    output.print_json({"bond": result.bond, "equity": result.equity})
