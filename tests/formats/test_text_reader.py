import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fetalbeat.formats.read import read_record
from tests.support.files import LEADS, NAMES, RATE_HZ, TIMES, names, refusal, roles, rows, saved

TABLE = np.column_stack([TIMES, LEADS])
HEAD = "Time (s)," + ",".join(f"{name} (µV)" for name in NAMES) + "\n"
BARE_HEAD = "Time," + ",".join(NAMES) + "\n"
BODY = rows(TABLE)
CLEAN = HEAD + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def with_first_column(heading, cell):
    lines = rows(LEADS).splitlines(keepends=True)
    body = "".join(f"{cell(n)},{line}" for n, line in enumerate(lines))
    return HEAD.replace("Time (s)", heading) + body


def with_line(number, line, text=CLEAN):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[: number - 1], line, *lines[number - 1 :]])


def quoted(text):
    return re.sub(r"[^,;\n]+", r'"\g<0>"', text)


def late_night(n):
    return datetime(2026, 3, 7, 23, 59, 59) + timedelta(milliseconds=2 * n)


def each_line(prefix, text=BODY):
    return "".join(f"{prefix(n)}{line}" for n, line in enumerate(text.splitlines(keepends=True)))


def at_one_o_clock(n):
    return late_night(n) + timedelta(hours=13)


LABCHART = (
    "Interval=,0.002 s\nExcelDateTime=,4.6e+04,3/7/2026 10:00:00\nTimeFormat=,StartOfBlock\n"
    f"ChannelTitle=,{','.join(NAMES)}\nRange={',10.000 mV' * 4}\nUnitName={',µV' * 4}\n"
    f"TopValue={',500' * 4}\n"
)
R_HEAD = "Time..s.," + ",".join(f"{name}..µV." for name in NAMES) + "\n"
NAMED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": HEAD.replace(",", "   ") + rows(TABLE, "", "{:12.3f}".format),
    "quoted headings between blanks": quoted(HEAD).replace(",", " ") + BODY.replace(",", " "),
    "single blanks": CLEAN.replace(",", " "),
    "blank after comma": CLEAN.replace(",", ", "),
    "decimal comma": GERMAN,
    "decimal comma and tabs": GERMAN.replace(";", "\t"),
    "decimal comma and blanks": GERMAN.replace(";", "  "),
    "decimal comma in quotes": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "thousands": HEAD.replace(",", "\t") + rows(TABLE, "\t", "{:,.3f}".format),
    "thousands by blanks": (HEAD.replace(",", ";") + rows(TABLE, ";", "{:,.3f}".format)).replace(
        ",", " "
    ),
    "exponents": HEAD + rows(TABLE, number="{:+.6E}".format),
    "short numbers": HEAD + rows(TABLE, number="{:g}".format),
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "all quoted": quoted(CLEAN),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CRCRLF": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator below the headings": HEAD + BODY.replace("\n", ",\n"),
    "capitals": CLEAN.replace("µ", "u").upper(),
    "units row": BARE_HEAD + "s,uV,uV,uV,uV\n" + BODY,
    "units row in brackets": BARE_HEAD + "[sec],[µV],[µV],[µV],[µV]\n" + BODY,
    "types above the units": BARE_HEAD + "real,real,real,real,real\ns,uV,uV,uV,uV\n" + BODY,
    "pandas' two levels": BARE_HEAD.replace("Time", "") + ",uV,uV,uV,uV\nTime,,,,\n" + BODY,
    "R's dots for brackets": R_HEAD + BODY,
    "LabChart": (LABCHART + BODY.replace("\n0.500,", ",#* a kick\n0.500,")).replace(",", "\t"),
    "LabChart without times": (LABCHART + rows(LEADS)).replace(",", "\t"),
    "AcqKnowledge's counts": HEAD + ",1000,1000,1000,1000\n" + BODY,
    "AcqKnowledge's counts in words": HEAD + ",1000 samples" * 4 + "\n" + BODY,
    "AcqKnowledge without times": f"2 msec/sample\n{HEAD[9:]}1000,1000,1000,1000\n{rows(LEADS)}",
    "units row of dashes": HEAD + "-,-,-,-,-\n" + BODY,
    "units row with dashes": HEAD + "s,-,-,-,-\n" + BODY,
    "titles": "Ward 3, bed 2\n\nPatient,17,,,\n2026,,,,\n,,,,\n" + CLEAN,
    "Excel's hint": "sep=;\n" + GERMAN,
    "commented headings": "# exported today\n# " + CLEAN,
    "remarks": with_line(300, "# she turned over\n") + "End of data\n",
    "empty rows": with_line(300, ",,,,\n" * 5 + "\n \n") + ",,,,\n" * 30,
    "half a last row": CLEAN + "2.000,1.5,-",
    "a total": CLEAN + "Total,1,2,3,4\n",
    "a quoted line break": HEAD.replace("\n", ',"Who\nsaw it"\n')
    + BODY.replace("\n", ',"Ann,\n\nat ""home"""\n'),
    "more cells in some rows": CLEAN.replace("\n0.5", ",0.04,0.9,0.4\n0.5"),
    "headings for those cells": HEAD.replace("\n", ",x,y\n") + BODY.replace("\n0.5", ",1,2\n0.5"),
    "a remark in one row": CLEAN.replace("\n0.500,", ",a kick\n0.500,"),
    "units in the cells": BARE_HEAD
    + each_line(lambda n: f"{n / 500} s,", rows(LEADS, number="{} uV".format)),
    "a row of ranges": "Range" + ",10 mV" * 4 + "\n" + CLEAN,
    "times in two units": with_first_column(
        "t", lambda n: f"{2 * n}ms" if n < 500 else f"{n / 500}s"
    ),
    **{
        f"dates as {form}": with_first_column("Time", lambda n, f=form: f'"{late_night(n):{f}}"')
        for form in (
            "%d %b %Y %T.%f",
            "%B %d, %Y %I:%M:%S.%f %p",
            "%a %b %d %T.%f %Y",
            "%d. März %Y %T,%f",
            "%d-%b-%y %T.%f",
            "%m/%d/%Y %T.%f",
            "%Y-%m-%dT%T.%f+01:00",
            "%M:%S.%f",
        )
    },
    "a column of text": HEAD.replace("\n", ",Who\n") + BODY.replace("\n", ",Ann\n"),
    **{
        f"dates and text between {separator!r}": with_first_column(
            "When", lambda n: f"{late_night(n):%F %T.%f}"
        )
        .replace("\n", ",Ann\n")
        .replace(",", separator)
        for separator in ("\t", " | ", " ; ")
    },
    "milliseconds": with_first_column("t_ms", lambda n: 2 * n),
    "camel case": with_first_column("timeMs", lambda n: 2 * n),
    "pandas' durations": with_first_column("", lambda n: f"0 days 00:00:{n / 500:09.6f}"),
    "MATLAB's durations": with_first_column("Time", lambda n: f"{n / 500:g} sec"),
    "MATLAB's dates": with_first_column("Time", lambda n: f"{late_night(n):%d-%b-%Y %T.%f}"),
    "twelve hours": with_first_column("Time", lambda n: f"{at_one_o_clock(n):%I:%M:%S.%f %p}"),
    "a third colon": with_first_column("Time", lambda n: f"{late_night(n):%T:%f}"[:-3]),
    "Unix time": with_first_column("timestamp", lambda n: f"{1.79e9 + n / 500:.3f}"),
    "another language": with_first_column("Aika", lambda n: n / 500),
    "minutes and seconds": with_first_column("Elapsed", lambda n: f"0:{n / 500:06.3f}"),
    "across midnight": with_first_column("When", late_night),
    "PhysioBank's dates": with_first_column(
        "'Time and date'", lambda n: f"'[{late_night(n):%H:%M:%S.%f %d/%m/%Y}]'"
    ),
    "pandas' index": with_first_column(",Time", lambda n: f"{n},{n / 500}"),
    "R's row numbers": quoted(HEAD) + each_line(lambda n: f'"{n + 1}",'),
    "R's row numbers without quotes": (HEAD + each_line(lambda n: f"{n + 1},")).replace(",", "\t"),
    "pandas' print": ("," + HEAD + each_line("{},".format)).replace(",", "   "),
    "a counter and a stated rate": "Sampling rate: 500 Hz\n" + with_first_column("#", str),
    "a counter that wraps": "% fs = 0.5 kHz\n" + with_first_column("n", lambda n: n % 256),
    "leads as rows": "".join(
        f"{name},{rows(row[None])}" for name, row in zip(HEAD[:-1].split(","), TABLE.T, strict=True)
    ),
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{code: CLEAN.encode(code) for code in ("cp1252", "mac-roman", "cp850")},
}


@pytest.mark.parametrize("way", NAMED)
def test_a_table_is_read_the_same_however_it_is_saved(tmp_path, way):
    record = read_record(saved(tmp_path, NAMED[way]))
    assert_array_equal(record.read(), LEADS)
    assert record.rate_hz == RATE_HZ
    assert [name.title() for name in names(record)] == NAMES
    assert roles(record) == ["abdominal"] * 3 + ["chest"]
    assert [lead.microvolts_per_unit for lead in record.leads] == [1] * 4


UNNAMED = {
    "plain": rows(LEADS, " "),
    "with times": BODY,
    "starts like EDF": rows(TABLE, "       ", "{:g}".format),
    "decimal comma": rows(LEADS, " ").replace(".", ","),
    "pandas' numbers": "0,1,2,3\n" + rows(LEADS),
    "pandas' numbers and index": with_first_column("", str).replace(HEAD[8:], ",0,1,2,3\n"),
    "a title": "My recording\n" + rows(LEADS, "\t"),
    "spacing rows": with_line(200, ",,,\n", rows(LEADS)),
    "leads as rows": rows(LEADS.T, " "),
}


@pytest.mark.parametrize("way", UNNAMED)
def test_a_table_without_headings_keeps_every_row(tmp_path, way):
    record = read_record(saved(tmp_path, UNNAMED[way]), rate_hz=RATE_HZ)
    assert_array_equal(record.read(), LEADS)
    assert {(lead.role, lead.unit) for lead in record.leads} == {("abdominal", None)}


@pytest.mark.parametrize("mark", ".,")
def test_a_single_column(tmp_path, mark):
    path = saved(tmp_path, rows(LEADS[:, :1], number="{:.1f}".format).replace(".", mark))
    assert_array_equal(read_record(path, rate_hz=500).read(), LEADS[:, :1])


@pytest.mark.parametrize("spelling", ["-", "NaN", "nan", "", "NA", "#N/A", "null", "inf"])
def test_missing_values_are_gaps(tmp_path, spelling):
    expected = LEADS.copy()
    expected[:3, 0] = expected[100:150] = expected[-2:, 3] = np.nan
    text = HEAD + rows(np.column_stack([TIMES, expected])).replace("nan", spelling)
    assert_array_equal(read_record(saved(tmp_path, text)).read(), expected)


@pytest.mark.parametrize("leads", [1, 4])
def test_many_empty_rows_are_a_gap_when_nothing_else_keeps_time(tmp_path, leads):
    expected = LEADS[:, :leads].copy()
    expected[100:150] = np.nan
    record = read_record(saved(tmp_path, rows(expected).replace("nan", "")), rate_hz=500)
    assert_array_equal(record.read(), expected)
    assert "taken as a gap" in record.notes[0]


@pytest.mark.parametrize("text", [CLEAN, NAMED["a counter that wraps"].partition("\n")[2]])
def test_lost_rows_keep_their_length(tmp_path, text):
    lines = text.splitlines(keepends=True)
    del lines[501:601], lines[101]
    expected = LEADS.copy()
    expected[500:600] = expected[100] = np.nan
    assert_array_equal(read_record(saved(tmp_path, "".join(lines)), rate_hz=500).read(), expected)


def test_many_lost_rows_keep_their_length_too(tmp_path):
    lost = np.random.default_rng(0).random(len(LEADS)) < np.where(TIMES < 1, 0.2, 0)
    lost[0] = False
    record = read_record(saved(tmp_path, HEAD + rows(TABLE[~lost])))
    assert record.rate_hz == RATE_HZ
    assert_array_equal(record.read(), np.where(lost[:, None], np.nan, LEADS))


def test_times_that_are_set_aside_get_a_note(tmp_path):
    assert "evenly spaced" in read_record(saved(tmp_path, CLEAN + BODY), rate_hz=500).notes[0]


@pytest.mark.parametrize("rate", ["1,000 Hz", "1 000 Hz", "1000", "1 kHz"])
def test_a_stated_rate(tmp_path, rate):
    assert read_record(saved(tmp_path, f"Sample rate: {rate}\n{rows(LEADS)}")).rate_hz == 1000


def test_pandas_heading_of_one_lead_is_no_sample(tmp_path):
    path = saved(tmp_path, ",0\n" + each_line("{},".format, rows(LEADS[:, :1])))
    assert_array_equal(read_record(path, rate_hz=500).read(), LEADS[:, :1])


def test_marks_of_beats_are_no_leads(tmp_path):
    marks = np.arange(len(LEADS)) % 200 == 0
    text = "a,beat,fqrs\n" + rows(np.column_stack([LEADS[:, 0], marks, 50 * marks]))
    assert roles(read_record(saved(tmp_path, text), rate_hz=500)) == ["abdominal", *["unused"] * 2]


@pytest.mark.parametrize("rate_hz", [128, 256, 360, 512, 800, 1024, 2048, 333.3])
def test_rounded_times_give_the_true_rate(tmp_path, rate_hz):
    count = round(10 * rate_hz)
    table = np.column_stack([np.arange(count) / rate_hz, np.resize(LEADS[:, 0], count)])
    record = read_record(saved(tmp_path, rows(table)))
    assert (record.rate_hz, record.length) == (rate_hz, count)


def test_whole_numbers_may_come_first(tmp_path):
    text = "a;b\n" + "0;0\n" * 40_000 + rows(LEADS[:, :2], ";").replace(".", ",")
    record = read_record(saved(tmp_path, text), rate_hz=500)
    assert_array_equal(record.read(40_000), LEADS[:, :2])


@pytest.mark.parametrize("first", ["2.277E+03", "2.277"])
def test_a_point_is_no_thousands_separator_where_the_column_shows_it(tmp_path, first):
    text = f"a;b\n{first};436\n" + "2436;512\n2100;500\n" * 20
    assert read_record(saved(tmp_path, text), rate_hz=500).read()[0, 0] == float(first)


@pytest.mark.parametrize(
    ("above", "name", "unit"),
    [
        ("# Simple Text Format\n# Units:= mV\n# Labels:= ECG\n# Resolution:= 12", "ECG", "mV"),
        ("# Simple Text Format\n# Resolution:= 12", "signal 1", None),
        ("Gain = 1100", "signal 1", None),
        ("# belly", "belly", None),
    ],
)
def test_a_name_is_never_a_scrap_of_header(tmp_path, above, name, unit):
    text = f"# Sampling Rate (Hz):= 500.00\n{above}\n{rows(LEADS[:, :1])}"
    record = read_record(saved(tmp_path, text))
    assert (record.rate_hz, names(record), record.leads[0].unit) == (500, [name], unit)


COUNTS = np.rint(LEADS * 10)
REFUSED = {
    "no time column, so its sampling rate is unknown. Give the rate in Hz with `rate_hz`": rows(
        LEADS
    ),
    "only 0.5 Hz, and as milliseconds 500 Hz": with_first_column("time", lambda n: 2 * n),
    "0.5 Hz, outside the limits": with_first_column("time (s)", lambda n: 2 * n),
    'all its leads in one column, told apart by "variable"': "time,variable,value\n"
    + each_line(lambda n: f"{n // 4 / 500},{NAMES[n % 4]},", rows(LEADS.reshape(-1, 1))),
    "uneven or out of order": CLEAN + BODY,
    "missing, uneven": with_first_column("time", lambda n: n**1.5 / 1e4),
    "250 Hz in the header but 500 Hz in the time column": "Sample rate = 250\n" + CLEAN,
    'line 300: "1.2.3" in column Abdomen 1': with_line(300, "0.595,1.2.3,1,1,1\n"),
    'line 2: "#DIV/0!" in column Time': with_line(2, "#DIV/0!,1.5,1,1,1\n"),
    'line 2: "(1.5)"': with_line(2, "0,(1.5),(2.5),(1.5),1\n"),
    'line 300: "1.5"': with_line(300, "0,595;1.5;1;1;1\n", GERMAN),
    "line 300: the row has 3 cell(s)": with_line(300, "0.595,1,1\n"),
    "without thousands separators, or mend": with_line(300, "0.595,1,234.5,1,1,1\n"),
    "line 1 has 3 headings": "a,b,c\n" + BODY,
    "line 1 has 4 headings": "time,a,b,c\n" + BODY,
    "commas both between and within numbers": CLEAN.replace(".", ","),
    "may have a decimal mark or a thousands separator": rows(COUNTS, ";", "{:,.0f}".format),
    "holds no samples": HEAD,
    "no rows of numbers": "Dear colleague,\nhere is the recording that you asked for.\n",
    "empty but for blanks": "\n \n",
    "too short to hold a heart rate": HEAD + rows(TABLE[:5]),
    "holds no signals": "time\n" + rows(TIMES[:, None]),
    "the limit is 512": rows(np.ones((520, 520)), number="{:g}".format),
    "past the limit": "1," * 2**22,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_ambiguous_or_damaged_is_refused_with_its_cause(tmp_path, cause):
    assert cause in refusal(saved(tmp_path, REFUSED[cause]))
