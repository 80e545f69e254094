"""The `pdepricer` command. Each subcommand is the function `command` of its own module."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from pdepricer.cli import price
from pdepricer.errors import InputError

app = typer.Typer(
    help="Price a firm's equity and its defaultable coupon bonds.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Show a user's mistake, and each warning, as one line on stderr."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: typer.echo(f"warning: {message}", err=True)
        try:
            yield
        except InputError as error:
            typer.echo(f"error: {error}", err=True)
            raise typer.Exit(1) from None


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"pdepricer {version('pdepricer')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


for _name, _module in {"price": price}.items():
    app.command(_name)(_plain_messages()(_module.command))


def main() -> None:
    """Run the command line."""
    app(prog_name="pdepricer")
