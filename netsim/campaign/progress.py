"""A progress bar on standard error, which shows only on a terminal and only on a long run."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE = 0.7  # seconds


@contextmanager
def bar(enabled: bool, caption: str) -> Iterator[Callable[[float, str], None]]:
    """Gives a function that takes the share done and a new caption."""
    from rich.console import Console

    console = Console(stderr=True)
    if not (enabled and (console.is_jupyter or console.file.isatty())):
        yield lambda share, caption: None
        return

    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

    columns = SpinnerColumn(), BarColumn(24), TextColumn("{task.description}", markup=False)
    display = Progress(*columns, console=console, transient=True, refresh_per_second=5)
    task = display.add_task(caption, total=1)
    timer = threading.Timer(_PATIENCE, display.start)
    timer.start()
    try:
        yield lambda share, caption: display.update(task, completed=share, description=caption)
    finally:
        timer.cancel()
        timer.join()
        if display.live.is_started:
            display.stop()


def duration(seconds: float) -> str:
    """
    >>> duration(42), duration(4000)
    ('42 s', '1 h 07 min')
    """
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"
