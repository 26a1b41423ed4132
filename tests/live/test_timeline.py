import numpy as np

from fetalbeat.device.protocol.messages import Samples
from fetalbeat.live.timeline import Timeline
from fetalbeat.stream import Output


def test_the_first_beat_after_a_lost_message_may_follow_a_hidden_one():
    timeline, frames = Timeline("COM3", 1), np.zeros((100, 1), np.int32)
    arrived = {0: [10], 100: [150], 300: [], 400: [350, 450], 500: [550]}
    updates = [
        update
        for start, beats in arrived.items()
        for update in timeline.add(Samples(start, frames, Output(beats), 0, 0, 0, 0))
    ]
    assert [beat for update in updates for beat in update.output.after_hidden] == [350]
