"""The app, with two switches that free a test from real time. Each is a file in a given folder.

While `endless` exists, no run ends by itself. Once `half-hour` exists and every tab is away, that
much time passes for the workspaces, and the file is removed.
"""

import runpy
import sys
import time
from pathlib import Path

from tlals_app.shell import sessions, streamlit_internals
from tlals_core.solver import loop


class Clock:
    ahead = 0.0
    sleep = staticmethod(time.sleep)

    def monotonic(self):
        return time.monotonic() + self.ahead


def rig(switches):
    clock, sweep, reason_to_stop = Clock(), sessions.Registry.sweep, loop.reason_to_stop

    def sweep_later(registry, _):
        is_away = not any(map(streamlit_internals.is_connected, list(sessions._keys)))
        skips = is_away and (switches / "half-hour").exists()
        clock.ahead += 30 * 60 * skips
        sweep(registry, clock.monotonic())
        if skips:
            (switches / "half-hour").unlink()

    def reason_unless_endless(*state):
        return None if (switches / "endless").exists() else reason_to_stop(*state)

    sessions.time, sessions.Registry.sweep = clock, sweep_later
    loop.reason_to_stop = reason_unless_endless


if __name__ == "__main__":
    rig(Path(sys.argv[1]))
    sys.argv[:2] = ["streamlit", "run", "app.py", "--server.headless=true"]
    runpy.run_module("streamlit", run_name="__main__")
