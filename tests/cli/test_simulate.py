import numpy as np
import pytest

from fetalbeat.formats.read import read_record
from fetalbeat.formats.wfdb.beats import read_reference
from fetalbeat.records.record import Role
from fetalbeat.simulation.pregnancy import Simulation
from tests.support.cli import error_of, run


@pytest.mark.parametrize("name", ["sim", "sim.hea", "sim.edf", "sim.csv"])
def test_each_format_reads_back_with_its_true_beats(tmp_path, name):
    options = "--duration 12 --fetal-bpm 0:150,10:110 --abdominal 2 --chest 1 --rate 250 --seed 7"
    run("simulate", tmp_path / name, *options.split(), "--fetal-mix", "1,-0.5", "--noise-uv", 0)
    simulation = Simulation(
        fetal_bpm=((0, 150), (10, 110)),
        abdominal=2,
        chest=1,
        rate_hz=250,
        seed=7,
        fetal_mix=(1, -0.5),
        noise_uv=0,
    )
    record = read_record(tmp_path / name)
    assert (record.rate_hz, record.columns(Role.CHEST), record.leads[0].unit) == (250, [2], "uV")
    np.testing.assert_allclose(record.read(), simulation.samples(0, 3000), atol=0.05)
    for heart, true in (
        ("fetal", simulation.fetal_beats_s),
        ("maternal", simulation.maternal_beats_s),
    ):
        assert read_reference(record, heart).beats_s == pytest.approx(true(12), abs=0.0021)


def test_only_an_earlier_simulation_is_replaced(tmp_path):
    (tmp_path / "real.fqrs").write_bytes(b"labels")
    assert "not an earlier simulation" in error_of("simulate", tmp_path / "real")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"labels"]
    run("simulate", tmp_path / "sim", "--duration", 3)
    run("simulate", tmp_path / "sim", "--duration", 4, "--no-fetus")
    record = read_record(tmp_path / "sim")
    assert (record.duration_s, len(read_reference(record).beats_s)) == (4, 0)
    assert "for its own beats" in error_of("simulate", tmp_path / "sim.csv", "--duration", 4)
    run("simulate", tmp_path / "sim.csv", "--duration", 4, "--no-fetus")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sim --fetal-bpm 500", "30 to 300"),
        ("sim --duration 0", "0.01 to"),
        ("sim --loose 9:1:2", "1 to 4"),
        ("sim --fetal-mix 1,2", "one for each"),
        ("sim.v2", ".csv, .edf"),
        ("absent/sim", "folder"),
    ],
)
def test_a_bad_setting_writes_nothing(tmp_path, arguments, message):
    name, *options = arguments.split()
    assert message in error_of("simulate", tmp_path / name, *options)
    assert not list(tmp_path.iterdir())


def test_an_unreadable_course_gets_an_example(tmp_path):
    assert "0:140,30:100" in run("simulate", tmp_path / "s", "--fetal-bpm", "1:", status=2).stderr
