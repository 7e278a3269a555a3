"""What the commands that read files share: the reader's options as flags, and its findings in a terminal."""

import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from itertools import groupby
from math import isfinite
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal, NoReturn

import typer
from rich.console import Console

from app import limits
from app.files.compression import unpacked
from app.files.errors import TableError
from app.files.options import ReadOptions

# Not a switch, since leaving it out means a third thing: find out from the file.
_TRUE_OR_FALSE = Literal["true", "false"] | None
_FLAG_NAMES = "|".join([*ReadOptions.model_fields, "age_unit"])


def console(*, stderr: bool = False) -> Console:
    """Prints text as it is: a file's brackets and colons are not markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def printable(text: str) -> str:
    """Text that cannot drive a terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def complain(message: str) -> None:
    console(stderr=True).print(f"Error: {printable(message)}", style="red")


def stop(message: str) -> NoReturn:
    complain(message)
    raise typer.Exit(1)


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command one flag for each field of ReadOptions, in place of its `options` parameter."""
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                _TRUE_OR_FALSE if field.annotation == bool | None else field.annotation,
                typer.Option(help=field.description, show_default=False, rich_help_panel="If the file is ambiguous"),
            ],
        )
        for name, field in ReadOptions.model_fields.items()
    ]

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        options = ReadOptions(**{flag.name: arguments.pop(flag.name) for flag in flags})
        command(**arguments, options=options)

    own = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != "options"]
    with_flags.__signature__ = inspect.Signature(own + flags)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in own + flags}
    return with_flags


def with_flag_names(detail: str) -> str:
    """A message of the reader, which names options as the API does, for someone at a command line."""
    detail = detail.replace("on_conflict=replace", "--on-conflict replace")
    detail = detail.replace("`rated_energy_wh`", "--rated-kwh").replace("`cell_id`", "--cell")
    return re.sub(f"`({_FLAG_NAMES})`", lambda name: "--" + name[1].replace("_", "-"), detail)


def check_capacities(rated_ah: float | None, eol_ah: float | None) -> None:
    if rated_ah is not None and not (isfinite(rated_ah) and rated_ah > 0):
        raise typer.BadParameter("It must be a capacity above 0, in Ah.", param_hint="--rated-ah")
    if eol_ah is not None and not (rated_ah and 0 < eol_ah < rated_ah):
        raise typer.BadParameter("It must be a capacity in Ah, above 0 and below --rated-ah.", param_hint="--eol-ah")


@contextmanager
def open_file(path: Path) -> Iterator[BinaryIO]:
    with open_raw(path) as file, unpacked(file) as content:
        yield content


def open_raw(path: Path) -> BinaryIO:
    if path.exists() and not path.is_file():
        raise OSError(0, "it is not a regular file")  # a pipe cannot be read twice
    return path.open("rb")


def why_unread(path: Path, error: OSError | TableError) -> str:
    if isinstance(error, OSError):
        return f"Cannot read {path}: {error.strerror}."
    return f"{path}: {with_flag_names(error.detail)}"


def cell_named_after(path: Path) -> str:
    stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    return printable(stem)[: limits.ID_LENGTH].strip()


def print_faults(out: Console, faults: Sequence[tuple[int | None, str]], count: int, most: int | None) -> None:
    """Each sentence once, with the lines of the file that it is true of. `count` includes those that are not listed."""
    groups: dict[str, list[int | None]] = {}
    for line, detail in faults:
        groups.setdefault(detail, []).append(line)
    shown = list(groups.items())[:most]
    for detail, lines in shown:
        place = _place(sorted({line for line in lines if line}), most)
        out.print(f"  {place}{printable(with_flag_names(detail))}", style="yellow")
    if (more := count - sum(len(lines) for _, lines in shown)) > 0:
        out.print(f"  ... and {more:,} more", style="yellow")


def _place(lines: list[int], most: int | None) -> str:
    """As in "lines 2-40, 57: ", with `most` runs at most."""
    if len(lines) < 2:
        return f"line {lines[0]}: " if lines else ""
    runs = [[line for _, line in run] for _, run in groupby(enumerate(lines), key=lambda pair: pair[1] - pair[0])]
    listed = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:most])
    more = len(lines) - sum(map(len, runs[:most]))
    return f"lines {listed}{f' and {more:,} more' if more else ''}: "
