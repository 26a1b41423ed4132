from fetalbeat._native import ffi, lib

from fetalbeat.model.beat_long_interval import LongInterval


def test_the_first_interval_and_a_long_one_may_hide_a_beat():
    beats = [0, 200, 400, 700, 900, 1201, 1400, 2**40]
    state = ffi.new("fb_long_interval *")
    for push in (LongInterval().push, lambda beat: lib.fb_long_interval_push(state, beat)):
        assert list(filter(push, beats)) == [0, 200, 1201, 2**40]
