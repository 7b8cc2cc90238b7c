"""A progress bar appears on a terminal or in a notebook, once a run has taken a while."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

_PATIENCE = 0.7  # seconds
_REFRESH = 0.2


@contextmanager
def bar(enabled: bool, caption: str) -> Iterator[Callable[[float, str], None]]:
    """Show a progress bar, and yield a function that sets its share done and its caption."""
    if not (enabled and (display := _display(caption))):
        yield lambda share, caption: None
        return

    timer = threading.Timer(_PATIENCE, display.start)
    timer.start()
    try:
        yield display.show
    finally:
        timer.cancel()
        timer.join()
        display.stop()


def _display(caption: str) -> "_InNotebook | _OnTerminal | None":
    if (console := Console(stderr=True)).is_jupyter:
        return _InNotebook(caption)
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    return _OnTerminal(console, caption) if on_terminal else None


class _OnTerminal:
    def __init__(self, console: Console, caption: str) -> None:
        columns = SpinnerColumn(), BarColumn(24), TextColumn("{task.description}", markup=False)
        self._bar = Progress(
            *columns, console=console, transient=True, refresh_per_second=1 / _REFRESH
        )
        self._task = self._bar.add_task(caption, total=1)

    def start(self) -> None:
        self._bar.start()

    def show(self, share: float, caption: str) -> None:
        self._bar.update(self._task, completed=share, description=caption)

    def stop(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


class _InNotebook:
    """A progress bar in plain HTML, since Rich's own needs ipywidgets in a notebook."""

    def __init__(self, caption: str) -> None:
        self._handle: Any = None
        self._shown = 0.0
        self.show(0, caption)

    def start(self) -> None:
        from IPython.display import display

        self._handle = display(self._content, raw=True, display_id=True)

    def show(self, share: float, caption: str) -> None:
        html = f'<progress value="{share:.3f}"></progress> {escape(caption)}'
        self._content = {"text/html": html, "text/plain": caption}
        if self._handle and time.monotonic() - self._shown > _REFRESH:
            self._shown = time.monotonic()
            self._handle.update(self._content, raw=True)

    def stop(self) -> None:
        if self._handle:
            self._handle.update({"text/plain": ""}, raw=True)


def duration(seconds: float) -> str:
    """Format a time span for a caption.

    >>> duration(42), duration(4000)
    ('42 s', '1 h 07 min')
    """
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"
