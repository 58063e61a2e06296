"""Progress, warnings and errors. They go to standard error, and text in them is never markup."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def tell(text: str) -> None:
    console.print(text)


def warn(text: str) -> None:
    console.print(f"Warning: {text}", style="yellow")


@contextmanager
def progress(title: str, total: float = 1) -> Iterator[Callable[..., None]]:
    """Show a bar on a terminal. Yields a function that takes how much is done, and of what."""
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done, whole=total: bar.update(task, completed=done, total=whole)
