"""What a long job shows: its reports, how far it has come, and how long the rest will take."""

import sys
import time
from typing import IO, Any

from tqdm import tqdm

_SECONDS_BEFORE_LOGS, _SECONDS_BETWEEN_LOGS = 15, 60


def progress_bar(is_wanted: bool = True, **options: Any) -> tqdm:
    """Return one of tqdm's bars, which shows only on a terminal."""
    tqdm.monitor_interval = 0  # With its thread, workers could not be forked.
    return tqdm(disable=None if is_wanted else True, **options)


class TimeLeft:
    """A bar on a terminal, and elsewhere a line soon after the start and then each minute."""

    def __init__(self, title: str, total: int, *, stdout: IO | None = None) -> None:
        self._format = title + ": {percentage:3.0f}%, {elapsed} gone, {remaining} left"
        self._stdout, self._total, self._done = stdout or sys.stdout, total, 0
        bar_format = self._format + " |{bar}|"
        self._bar = progress_bar(total=total, bar_format=bar_format, smoothing=0, leave=False)
        self._start = time.monotonic()
        self._next_log = self._start + _SECONDS_BEFORE_LOGS

    def advance(self, amount: int) -> None:
        self._bar.update(amount)
        self._done, now = self._done + amount, time.monotonic()
        if self._bar.disable and now >= self._next_log:
            elapsed, self._next_log = now - self._start, now + _SECONDS_BETWEEN_LOGS
            line = tqdm.format_meter(self._done, self._total, elapsed, bar_format=self._format)
            print(line, file=self._stdout, flush=True)

    def clear(self) -> None:
        """Take the bar off the terminal until the next advance, to make room for other output."""
        self._bar.clear()

    def close(self) -> None:
        self._bar.close()


def say(*lines: str) -> None:
    print(*lines, sep="\n", flush=True)
