"""Writes a workbook's sheets as text with tabs. It runs as a script, in a process of its own.

calamine reserves memory for every cell between a sheet's corners, and aborts if there is none. So
one stray cell far out could otherwise end the caller, or fill the machine's memory.
"""

import datetime
import json
import sys
from contextlib import suppress
from pathlib import Path

TOO_LARGE, DAMAGED = 3, 4
MAX_BYTES = 2**30
_MAX_CELLS = 2**24


def cell_text(value: object) -> str:
    if isinstance(value, float | int):
        text = repr(float(value)).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 is ambiguous
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(value) is datetime.date:  # a time stamp at midnight comes as a date
        return f"{value} 00:00:00"
    return " ".join(str(value).replace('"', "").split())


def unpack(path: str, folder: Path) -> None:
    """Write 0.txt, 1.txt and so on, with the sheet's own row numbers, and names.json."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with Path(path).open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)  # by its content, whatever its extension
    names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    cells = size = 0
    for number, name in enumerate(names):
        sheet = book.get_sheet_by_name(name)
        if (cells := cells + sheet.height * sheet.width) > _MAX_CELLS:
            sys.exit(TOO_LARGE)
        with (folder / f"{number}.txt").open("w", encoding="utf-8", errors="replace") as text:
            for row in sheet.iter_rows() if sheet.start else ():
                size += text.write("\t".join(map(cell_text, row)) + "\n")
                if size > MAX_BYTES:  # one long text can stand in every cell
                    sys.exit(TOO_LARGE)
    (folder / "names.json").write_text(json.dumps(names))


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # not every system can limit memory
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MAX_BYTES, MAX_BYTES))
    try:
        unpack(sys.argv[1], Path(sys.argv[2]))
    except MemoryError:
        sys.exit(TOO_LARGE)
    except Exception as error:
        print(error)
        sys.exit(DAMAGED)
