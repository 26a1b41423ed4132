"""Measures the monitor in headless Chromium, early and late in a recording. Linux only.

The virtual board runs in real time while it is measured, and faster in between.

    python -m evaluation.performance.monitor_soak
"""

import tempfile
from pathlib import Path

import numpy as np

from fetalbeat import open_board
from fetalbeat.monitor.board_source import Live
from tests.support.browser import DESKTOP, chromium
from tests.support.monitor import hurry, watching

MINUTES = (2, 60, 120)
MEASURED_S = 20
FRAME_TIMES = """(seconds) => new Promise((resolve) => {
  const times = [];
  const tick = (ms) => {
    times.push(ms);
    if (ms - times[0] < 1000 * seconds) requestAnimationFrame(tick);
    else resolve(times);
  };
  requestAnimationFrame(tick);
})"""


def resident_mb():
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1024


def page_metrics(tools):
    tools.send("HeapProfiler.collectGarbage")
    return {one["name"]: one["value"] for one in tools.send("Performance.getMetrics")["metrics"]}


def measure(page, tools):
    before = page_metrics(tools)
    steps_ms = np.diff(page.evaluate(FRAME_TIMES, MEASURED_S))
    after = page_metrics(tools)
    script_share = (after["ScriptDuration"] - before["ScriptDuration"]) / MEASURED_S
    return (
        f"{1000 / steps_ms.mean():.0f} | {np.percentile(steps_ms, 99):.0f} | {script_share:.1%} | "
        f"{after['JSHeapUsedSize'] / 2**20:.1f} | {resident_mb():.0f}"
    )


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as browser,
        open_board("virtual") as session,
        watching(live := Live(session, Path(folder))) as server,
    ):
        live.command("record", True)
        page = browser.new_page(viewport=DESKTOP)
        page.goto(server.url)
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        print("| Minute | Frames/s | 99th centile, ms | Script CPU | Page heap, MB | Server, MB |")
        print("| --- | --- | --- | --- | --- | --- |")
        for minute in MINUTES:
            hurry(session, live, 60 * minute)
            print(f"| {minute} | {measure(page, tools)} |", flush=True)


if __name__ == "__main__":
    main()
