"""A progress bar on standard error, shown only on a terminal."""

import contextlib
import sys
from collections.abc import Iterator, Sequence

from ...sources import ReadTables


@contextlib.contextmanager
def progress_bar(reads: Sequence[ReadTables]) -> Iterator[None]:
    if not (reads and sys.stderr.isatty()):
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
    sizes = [read.dataset.size for read in reads]
    total = None if None in sizes else sum(filter(None, sizes))
    task = bar.add_task("", total=total)

    def current() -> progress.Progress:
        done = sum(read.progress.bytes_read for read in reads)
        bar.update(task, completed=min(done, total or done))
        return bar

    with Live(
        get_renderable=current,
        console=Console(stderr=True),
        refresh_per_second=5,
        transient=True,
        redirect_stdout=False,
    ):
        yield
