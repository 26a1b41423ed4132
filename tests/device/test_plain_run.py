from fetalbeat.device.protocol.plain_run import HiddenBeats
from fetalbeat.stream import Output


def test_every_long_interval_may_hide_a_beat_even_in_a_row():
    hidden, outputs = HiddenBeats(), [Output([0, 200, 400, 800]), Output([1200, 1400, 1600])]
    for output in outputs:
        hidden.mark(output)
    assert [output.after_hidden for output in outputs] == [[0, 200, 800], [1200]]
