import numpy as np
import pytest
import wfdb

import fetalbeat
from fetalbeat.formats.beat_times import beat_times

RECORD = fetalbeat.make_record(np.zeros((5000, 1)), 500, units="uV")
BEATS_S = [0.5, 1.0, 1.424]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "0.5\n1\n1.424",
        "beat time (s)\r\n0.5\r\n1.0\r\n1.424\r\n\r\n",
        "Zeit\n0,5\n1\n1,424\n",
        "# from numpy\n5.0e-01\n1.0e+00\n1.424e+00\n",
        ",0\n0,0.5\n1,1.0\n2,1.424\n",
        '"","x"\n"1",0.5\n"2",1\n"3",1.424\n',
        "sample;t_s;edited\n250;0,5;no\n500;1;moved\n712;1,424;no\n",
        "t_s,sample,heart\n0.5,250,fetal\n0.7,350,maternal\n1,500,fetal\n1.424,712,fetal\n",
        "0.5\tN\n1\tN\n1.424\tN\n",
        "0.5,1,1.424\n",
    ],
)
def test_text_as_people_save_it(tmp_path, text, encoding):
    (tmp_path / "beats").write_bytes(text.encode(encoding))
    assert beat_times(tmp_path / "beats", RECORD).tolist() == BEATS_S


@pytest.mark.parametrize("stated_hz", [None, 1000])
def test_annotations_of_any_name(tmp_path, stated_hz):
    samples = np.rint(np.multiply(BEATS_S, stated_hz or 500)).astype(int)
    wfdb.wrann("mine", "abc", samples, ["N"] * 3, fs=stated_hz, write_dir=str(tmp_path))
    assert beat_times(tmp_path / "mine.abc", RECORD).tolist() == BEATS_S


@pytest.mark.parametrize(
    ("beats", "fault"),
    [
        ([1, 3, 2], "beat 3, at 2 s, is out of order"),
        ([1, 2, 2], "beat 3, at 2 s, is doubled"),
        ([1, 2, 11], "beyond the end"),
        ([250, 500, 712], "sample numbers"),
        ([-1, 2], "no time in the record"),
        ([1, np.nan], "no time in the record"),
        ([[1, 2], [3, 4]], "one time for each beat"),
    ],
)
def test_a_fault_is_named(beats, fault):
    with pytest.raises(fetalbeat.FetalbeatError, match=fault):
        beat_times(beats, RECORD)


def test_a_word_among_the_times_is_named_with_its_line(tmp_path):
    (tmp_path / "beats.txt").write_text("t\n1\n\noops\n2\n")
    with pytest.raises(fetalbeat.FetalbeatError, match='line 4: "oops"'):
        beat_times(tmp_path / "beats.txt", RECORD)
