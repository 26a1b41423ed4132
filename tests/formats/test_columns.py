"""Columns that are not what they seem, and names that a header cannot hold."""

from dataclasses import replace

import numpy as np
import pytest

from fetalbeat.formats.labels import renaming_notes
from fetalbeat.formats.objects import make_record
from fetalbeat.formats.read import read_record
from fetalbeat.formats.write import save_record
from fetalbeat.plots import fonts
from fetalbeat.plots.figures import Curve, Figure, Panel
from fetalbeat.records.record import Lead, Role
from tests.support.files import LEADS, RATE_HZ, TIMES, names, roles, rows, saved

COUNTS = np.rint(10 * (LEADS - np.median(LEADS, axis=0))).clip(-30000, 30000)


@pytest.mark.parametrize(("bits", "scale"), [(16, 1), (24, 1), (32, 1), (24, 0.02235)])
def test_counts_saved_as_unsigned_get_their_sign_back(tmp_path, bits, scale):
    unsigned = COUNTS % 2**bits * scale
    for record in (
        read_record(saved(tmp_path, rows(unsigned)), rate_hz=RATE_HZ),
        make_record(unsigned, RATE_HZ),
    ):
        assert record.read() == pytest.approx(COUNTS * scale, abs=0 if scale == 1 else 1)
        assert any("sign was restored" in note for note in record.notes)


@pytest.mark.parametrize(
    "samples",
    [
        COUNTS + 2**15,  # offset binary
        (1e6 * np.sin(TIMES * 314) + 2**15).clip(0, 2**16 - 1).round(),  # hum from rail to rail
        np.where(TIMES % 0.4 < 0.1, 60000, 3000) + COUNTS[:, 0] // 4,  # pulses
    ],
)
def test_counts_that_truly_are_unsigned_are_left_alone(samples):
    record = make_record(samples, RATE_HZ)
    assert np.array_equal(record.read().squeeze(), samples) and not record.notes


@pytest.mark.parametrize("padding", ["", "0", "NaN"])
@pytest.mark.parametrize("listed", [0.3 + 0.45 * np.arange(16), np.resize([0.45, 0.47], 16)])
def test_a_short_list_is_neither_clock_nor_lead(tmp_path, listed, padding):
    cells = [*listed, *[padding] * len(LEADS)]
    lines = (f"{a},{b},{cell}\n" for (a, b), cell in zip(LEADS[:, :2], cells, strict=False))
    record = read_record(saved(tmp_path, "a,b,beats\n" + "".join(lines)), rate_hz=RATE_HZ)
    assert np.array_equal(record.read(), LEADS[:, :2])


def test_the_unit_at_the_end_of_any_heading_makes_a_clock(tmp_path):
    text = "tempo_arduino_ms,valor\n" + rows(np.column_stack([np.arange(len(LEADS)), LEADS[:, 0]]))
    assert read_record(saved(tmp_path, text)).rate_hz == 1000


@pytest.mark.parametrize("name", ["a.edf", "a.hea", "a.csv"])
def test_names_in_other_scripts_stay_apart_and_keep_their_roles(tmp_path, name):
    leads = (Lead("腹部"), Lead("Живот"), Lead("Abdómen"), Lead("胸部", Role.CHEST))
    save_record(tmp_path / name, replace(make_record(LEADS, RATE_HZ), leads=leads))
    record, notes = read_record(tmp_path / name), renaming_notes(tmp_path / name, leads)
    if name == "a.csv":
        assert (names(record), notes) == ([lead.name for lead in leads], [])
    else:
        assert names(record) == ["abdominal 1", "abdominal 2", "Abdomen", "chest 4"]
        assert roles(record)[-1] == "chest" and '"胸部" is "chest 4"' in notes[0]


@pytest.mark.filterwarnings("error:Glyph")
def test_a_plot_spells_out_letters_that_no_font_has(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_family_with", lambda c: None if c in "腹胸" else fonts.FAMILY)
    panel = Panel("腹 Живот", "腹", [Curve("胸", TIMES, LEADS[:, 0])])
    Figure("腹", [panel]).save(tmp_path / "a.svg")
    drawn = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert all(text in drawn for text in ("\\u8179 Живот", "\\u80f8", "Unicode numbers"))
