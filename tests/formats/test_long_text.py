"""Text is read in pieces, whose size must change nothing."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fetalbeat.formats import identify, spool
from fetalbeat.formats.clock import placing
from fetalbeat.formats.read import read_record
from fetalbeat.formats.tables import table
from fetalbeat.formats.text import lines
from fetalbeat.records import limits
from tests.formats.test_text_reader import CLEAN, NAMED, with_line
from tests.support.files import LEADS, refusal, saved


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(lines, "_PIECE_CHARACTERS", 301)
    monkeypatch.setattr(spool, "_MEMORY_BYTES", 1000)
    monkeypatch.setattr(spool, "_READ_BYTES", 999)


@pytest.mark.parametrize(
    "way", ["clean", "CRCRLF", "utf-16", "LabChart", "empty rows", "a quoted line break", "a total"]
)
def test_the_size_of_a_piece_changes_nothing(tmp_path, small_pieces, way):
    assert_array_equal(read_record(saved(tmp_path, NAMED[way])).read(), LEADS)


def test_a_damaged_line_keeps_its_number(tmp_path, small_pieces):
    text = with_line(700, "1.4,x,1,1,1\n", with_line(9, "\n\n", CLEAN))
    assert 'line 700: "x"' in refusal(saved(tmp_path, text))


def test_memory_does_not_grow_with_the_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_MEMORY_BYTES", 1000)
    monkeypatch.setattr(placing, "BLOCK_ROWS", 2**13)
    monkeypatch.setattr(placing, "_FITTED_TICKS", 2**10)
    monkeypatch.setattr(table, "_BLOCK_VALUES", 2**14)
    peaks = []
    for count in (50_000, 50_000, 200_000):  # the first also pays for imports
        path = saved(tmp_path, "ms,a\n" + "".join(f"{4 * n},{n * n % 97}\n" for n in range(count)))
        tracemalloc.start()
        assert read_record(path).length == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 150_000 * 4


@pytest.fixture
def only_the_ends(tmp_path, monkeypatch):
    """Write 250 000 rows, which must be refused before they are parsed."""
    monkeypatch.setattr(identify, "read_text", None)
    monkeypatch.setattr(identify, "_QUICK_BYTES", 2**20)
    return lambda head, row: saved(tmp_path, head + "".join(map(row, range(250_000))))


def test_a_long_text_past_a_limit_is_refused_before_it_is_parsed(only_the_ends, monkeypatch):
    path = only_the_ends("ms,a\n", lambda n: f"{4 * n + (n > 10**5) * 10**9},{n * n % 97}\n")
    assert "spans 11.6 days" in refusal(path)
    assert "4 Hz, outside" in refusal(
        only_the_ends("ms,a\n", lambda n: f"{250 * n},{n * n % 97}\n")
    )
    path = only_the_ends("", lambda n: f"{n * n % 97},{n * n % 89}\n")
    assert "`rate_hz`" in refusal(path)
    monkeypatch.setattr(limits, "MAX_DAYS", 2400 / 86400)
    assert "the limit is" in refusal(path, rate_hz=100)
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 10**6)
    assert "too large" in refusal(path, rate_hz=500)


def test_a_long_text_just_within_the_limits_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(identify, "_QUICK_BYTES", 2**20)
    monkeypatch.setattr(limits, "MAX_DAYS", 2501 / 86400)
    counts = np.arange(250_000) ** 2 % 9973
    path = saved(tmp_path, "\r\r\n".join(f"{n},7" for n in counts).encode("utf-16"))
    assert_array_equal(read_record(path, rate_hz=100).read()[:, 0], counts)
