"""A progress bar on standard error, shown only on a terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(
    bytes_read: Callable[[], int], total: int | None, *, shown: bool
) -> Iterator[None]:
    if not (shown and sys.stderr.isatty()):
        yield
        return
    from rich import progress
    from rich.console import Console
    from rich.live import Live

    bar = progress.Progress(
        progress.TextColumn("reading"),
        progress.BarColumn(),
        progress.DownloadColumn(),
        progress.TransferSpeedColumn(),
        progress.TimeRemainingColumn(),
    )
    task = bar.add_task("", total=total)

    def current() -> progress.Progress:
        bar.update(task, completed=min(bytes_read(), total or bytes_read()))
        return bar

    with Live(
        get_renderable=current,
        console=Console(stderr=True),
        refresh_per_second=5,
        transient=True,
        redirect_stdout=False,
    ):
        yield
