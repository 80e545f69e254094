"""The flags of every command that reads a table. Each is a field of `tables.Layout`."""

from typing import Annotated, Any

import typer


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="How the file is written")


Sheet = Annotated[str | None, _option("--sheet", "NAME", "A workbook's sheet, or its number.")]
HeaderRow = Annotated[
    int | None, _option("--header-row", "N", "The row that names the columns; 0 for none.")
]
Encoding = Annotated[str | None, _option("--encoding", "NAME", "Such as cp1251 or shift_jis.")]
Delimiter = Annotated[str | None, _option("--delimiter", "CHAR", "What separates cells, or tab.")]
Decimal = Annotated[str | None, _option("--decimal", "MARK", "The decimal mark: . or ,")]
DateOrder = Annotated[str | None, _option("--date-order", "ORDER", "dmy, mdy or ymd.")]
