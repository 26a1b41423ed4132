"""Takes the picture of docs/monitor.md: the demo's pregnancy in the monitor.

python -m evaluation.performance.screenshot
"""

import tempfile
from pathlib import Path

from fetalbeat import open_board
from fetalbeat.monitor.board_source import Live
from tests.support.browser import DESKTOP, chromium
from tests.support.monitor import hurry, watching

PICTURE = Path(__file__).parents[2] / "docs" / "monitor.png"
AT_S = 13 * 60 + 20


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as browser,
        open_board("virtual") as session,
        watching(live := Live(session, Path(folder))) as server,
    ):
        page = browser.new_page(viewport=DESKTOP, device_scale_factor=1.5)
        page.goto(server.url)
        page.get_by_label("Grid").select_option("us")
        hurry(session, live, AT_S)
        page.screenshot(path=PICTURE)


if __name__ == "__main__":
    main()
