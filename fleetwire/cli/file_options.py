"""The options that settle what a file leaves ambiguous. A command passes them on as `ReadOptions`."""

from typing import Annotated

import typer

from schemas.tables.options import DateOrder, DecimalMark

_PANEL = "Reading files"

EncodingOption = Annotated[
    str | None,
    typer.Option("--encoding", help="The file's code page, such as cp1250.", rich_help_panel=_PANEL),
]
DecimalOption = Annotated[
    DecimalMark | None,
    typer.Option("--decimal", help="The decimal mark, for numbers such as 1,234.", rich_help_panel=_PANEL),
]
DateOrderOption = Annotated[
    DateOrder | None,
    typer.Option("--date-order", help="For dates such as 01/02/2026.", rich_help_panel=_PANEL),
]
TimeZoneOption = Annotated[
    str | None,
    typer.Option(
        "--time-zone", help="For times with no offset, such as Europe/Lisbon.", rich_help_panel=_PANEL
    ),
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", help="The workbook's sheet to read.", rich_help_panel=_PANEL)
]
