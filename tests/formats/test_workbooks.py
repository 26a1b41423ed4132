import sys
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from fetalbeat.formats.read import read_record
from fetalbeat.formats.workbooks import reader
from tests.support.files import LEADS, NAMES, RATE_HZ, TIMES, names, refusal, saved

ROWS = [["time", *NAMES], *np.column_stack([TIMES, LEADS])[:200].tolist()]


def book(path, **sheets):
    if path.suffix == ".xls":
        old = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = old.add_sheet(name)
            for r, row in enumerate(rows):
                for c, value in enumerate(row):
                    sheet.write(r, c, value)
        old.save(path)
    elif path.suffix == ".ods":
        with pd.ExcelWriter(path) as writer:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    else:
        new = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = new.create_sheet(name)
            for row in rows:
                sheet.append(row)
        new.save(path)
    return path


def assert_are_the_leads(record):
    assert (record.rate_hz, names(record)) == (RATE_HZ, NAMES)
    assert record.read() == pytest.approx(LEADS[:200])


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_the_sheet_of_samples_is_found_below_its_title(tmp_path, suffix):
    shifted = [[], [None, "Ward 3"], [], *([None, *row] for row in ROWS)]
    path = book(tmp_path / f"a.{suffix}", About=[["Weeks", 38]], Empty=[], Data=shifted)
    assert_are_the_leads(read_record(path))


@pytest.mark.parametrize("start", [datetime(2020, 1, 1, 23, 59, 59, 900000), timedelta(hours=1)])
def test_cells_of_dates_and_durations_are_a_clock(tmp_path, start):
    rows = [[start + timedelta(seconds=time), *row] for time, *row in ROWS[1:]]
    assert_are_the_leads(read_record(book(tmp_path / "a.xlsx", Data=[ROWS[0], *rows])))


def test_of_two_sheets_none_is_guessed(tmp_path):
    path = book(tmp_path / "a.xlsx", Before=ROWS[:100], After=ROWS)
    assert "Before, After" in refusal(path)
    assert "Before, After" in refusal(path, array="During")
    assert_are_the_leads(read_record(path, array="After"))


def test_a_damaged_cell_is_named_by_its_row(tmp_path):
    rows = [[], *ROWS[:50], [0.098, "oops", 1, 2, 3], *ROWS[51:]]
    assert '[Data], line 52: "oops"' in refusal(book(tmp_path / "a.xlsx", Data=rows))


def test_a_cell_far_out_is_refused(tmp_path):
    wide = openpyxl.Workbook()
    wide.active["A1"] = wide.active["XFD1048576"] = 1
    wide.save(tmp_path / "a.xlsx")
    assert "too large" in refusal(tmp_path / "a.xlsx")


def test_a_workbook_that_unpacks_past_the_limit_is_not_unpacked(tmp_path, monkeypatch):
    path = book(tmp_path / "a.xlsx", Data=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2**21)
    monkeypatch.setattr(reader, "MAX_UNPACKED_BYTES", 2**20)
    monkeypatch.delattr(reader, "_unpack")
    assert "too large" in refusal(path)


@pytest.mark.parametrize(
    ("name", "start", "module", "package"),
    [
        ("a.xls", b"\xd0\xcf\x11\xe0", "python_calamine", "python-calamine"),
        ("a.xdf", b"XDF:", "pyxdf", "pyxdf"),
        ("a.acq", b"\0\0", "bioread", "bioread"),
    ],
)
def test_a_damaged_file_and_a_missing_library(tmp_path, monkeypatch, name, start, module, package):
    path = saved(tmp_path, start + bytes(range(256)) * 9, name)
    assert name in refusal(path)
    monkeypatch.setitem(sys.modules, module, None)
    assert f"pip install {package}" in refusal(path)
