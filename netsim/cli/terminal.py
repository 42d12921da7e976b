"""Printing to the terminal. Results go to standard output, and progress, warnings and errors to standard error.

No text is interpreted as markup.
"""

import logging
import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, redirect_stdout
from typing import NoReturn

from analysis.report.tables import Table
from analysis.text import Setting, printable
from netsim.cli.interrupts import sure_interrupts
from netsim.messages import on_command_line
from orbits.errors import InputError


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + printable(record.getMessage()), file=sys.stderr)


def _stop(message: str, status: int) -> NoReturn:
    print(printable(message), file=sys.stderr)
    raise SystemExit(status)


@contextmanager
def reporting(resumable: bool = False) -> Iterator[None]:
    """Run a command: show its notices, and turn an error that the user can correct into one message.

    The exit status is 2 for bad input, and 1 for a fault of the machine.
    """
    logger = logging.getLogger("netsim")
    handler = _Handler()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    resume = " The same command resumes the work." if resumable else ""
    try:
        with sure_interrupts(), on_command_line():
            yield
            sys.stdout.flush()
    except InputError as error:
        _stop(f"Error: {error}", 2)
    except KeyboardInterrupt:
        _stop(f"Interrupted.{resume}", 130)
    except BrokenPipeError:  # The program that reads our output, such as `head`, has closed it.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(141) from None
    except OSError as error:
        _stop(f"Error: {error.filename or 'cannot write'}: {error.strerror or error}.{resume}", 1)
    except (BrokenExecutor, MemoryError) as error:
        _stop(f"Error: {str(error) or 'out of memory'}.{resume}", 1)
    finally:
        logger.removeHandler(handler)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Show a progress bar, and yield a function that takes the share that is done. Only a terminal shows the bar."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    console = Console(stderr=True)
    columns = label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda share: bar.update(task, completed=share)


def say(paragraphs: Iterable[str], wrap: bool = True) -> None:
    """Print paragraphs, wrapped only for a terminal."""
    for paragraph in map(printable, paragraphs):
        width = min(shutil.get_terminal_size().columns, 120) if wrap and sys.stdout.isatty() else None
        print((textwrap.fill(paragraph, width, break_long_words=False) if width else paragraph).replace("\u00a0", " "))
    sys.stdout.flush()  # Drawing the figures may take a while after this.


def say_setting(setting: Setting, beside_json: bool = False) -> None:
    """Print what was simulated and assumed. It goes to standard error if standard output must hold only JSON."""
    with redirect_stdout(sys.stderr if beside_json else sys.stdout):
        say(setting.lines)


def show(tables: Iterable[Table], with_gap: bool = True) -> None:
    """Print tables. A terminal folds them to fit; in a pipe or a file a row stays on one line."""
    import rich.box
    import rich.table
    from rich.console import Console
    from rich.text import Text

    def plain(text: str) -> Text:
        return Text(printable(text).replace("\u00a0", " "))

    console = Console(width=None if sys.stdout.isatty() else 100_000, highlight=False)
    for table in tables:
        grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for index, heading in enumerate(table.header):
            grid.add_column(plain(heading), justify="left" if index < table.labels else "right", overflow="fold")
        for row in table.rows:
            grid.add_row(*map(plain, row))
        if table.title:
            console.print(plain(table.title), style="bold")
        console.print(grid)
        if table.note:
            console.print(plain(table.note))
        if with_gap:
            console.print()
