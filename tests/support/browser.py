"""The monitor's page in the system's Chromium, without a window."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.monitor import PATIENCE_S
from tests.support.tools import require

DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}
# No name resolves, so neither the page nor Chromium itself can reach beyond this computer.
OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1"

# Counts the tones that the page starts, by their pitch.
HEARING = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) {
  tones.push(this.frequency.value);
  start.call(this, when);
};
"""

# The columns or the rows of a canvas that hold a colour of the theme, in pixels.
INKED = """([id, name, byRow]) => {
  const canvas = document.getElementById(id);
  const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`);
  const colour = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const places = new Set();
  for (let at = 0; at < data.length; at += 4) {
    const near = colour.every((value, channel) => Math.abs(data[at + channel] - value) < 40);
    const place = byRow ? Math.floor(at / 4 / width) : (at / 4) % width;
    if (near && data[at + 3] > 150) places.add(place);
  }
  return [...places].sort((a, b) => a - b);
}"""


@contextmanager
def chromium():
    require("chromium")
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        browser = playwright.chromium.launch(
            executable_path=path, args=[OFFLINE, "--no-proxy-server"]
        )
        yield browser
        browser.close()


def inked_columns(page, canvas, colour="fetal"):
    return page.evaluate(INKED, [canvas, colour, False])


def inked_rows(page, canvas, colour="fetal"):
    return page.evaluate(INKED, [canvas, colour, True])
