"""One small table of leads, and helpers to save it and to see a refusal."""

import numpy as np
import pytest

from fetalbeat.errors import FetalbeatError
from fetalbeat.formats.read import read_record
from fetalbeat.simulation.pregnancy import Simulation

RATE_HZ = 500
LEADS = Simulation(abdominal=3, chest=1, chest_uv=2500).record(2).read().round(1) + 0.0
TIMES = np.arange(len(LEADS)) / RATE_HZ
NAMES = ["Abdomen 1", "Abdomen 2", "Abdomen 3", "Thorax"]


def rows(table, separator=",", number="{:.3f}".format):
    return "".join(separator.join(map(number, row)) + "\n" for row in table.tolist())


def saved(folder, content, name="leads.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def refusal(path, **options):
    """The message with which a file is refused."""
    with pytest.raises(FetalbeatError) as caught:
        read_record(path, **options).read()
    return str(caught.value)


def names(record):
    return [lead.name for lead in record.leads]


def roles(record):
    return [lead.role.value for lead in record.leads]
