"""Splits an Abaqus input file into keywords, each with its parameters and its lines of data."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ._text_files import read_text

# A comma that is not within quotes.
_SEPARATOR = re.compile(r',(?=[^"]*(?:"[^"]*"[^"]*)*$)')

# A keyword's line goes on in the next if it ends in a comma, and the next starts like this. Some programs end every
# line in a comma, so the comma alone does not tell.
_PARAMETER = re.compile(r"[a-z][a-z ]*=|(generate|internal|unsorted)\s*(,|$)", re.IGNORECASE)

# The keywords whose data may stand in another file, named by the parameter INPUT.
_READS_INPUT = ("NODE", "ELEMENT")

# A slip in any other keyword does no harm here.
_OF_THE_MESH = ("NODE", "ELEMENT", "NSET", "ELSET", "PART", "INSTANCE", "INCLUDE")


class Line(NamedTuple):
    file: Path
    number: int
    text: str

    def error(self, problem: str) -> ValueError:
        return ValueError(f"cannot read {self.file}, line {self.number}: {problem}")

    def fields(self) -> list[str]:
        """Without their quotes, and without the empty ones at the end."""
        text = self.text.rstrip(", \t")
        if '"' in text:
            return [field.replace('"', "").strip() for field in _SEPARATOR.split(text)]
        return [field.strip() for field in text.split(",")]

    def integer(self, field: str) -> int:
        try:
            return int(field)
        except ValueError:
            raise self.error(f"expected whole numbers with commas between them, got {field!r}") from None

    def real(self, field: str) -> float:
        """As in Fortran, an empty field is zero, and an exponent may start with D."""
        try:
            number = float(field.lower().replace("d", "e") or 0)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self.error(f"expected finite numbers with commas between them, got {field!r}")
        return number

    def reals(self, most: int) -> list[float]:
        """So many numbers. Those that the line leaves out are zero."""
        numbers = [self.real(field) for field in self.fields()]
        if len(numbers) > most:
            raise self.error(f"expected at most {most} numbers, got {len(numbers)}")
        return numbers + [0.0] * (most - len(numbers))


class Keyword(NamedTuple):
    """The name, and the names of the parameters, are in capitals and without spaces, since Abaqus ignores both."""

    name: str
    parameters: dict[str, str]
    line: Line
    data: list[Line]

    def required(self, parameter: str) -> str:
        if not self.parameters.get(parameter):
            raise self.line.error(f"*{self.name} needs the parameter {parameter}")
        return self.parameters[parameter]


def keywords_in(file: Path) -> Iterator[Keyword]:
    keyword = None
    for item in _keywords_and_data((file,)):
        if isinstance(item, Keyword):
            if keyword is not None:
                yield keyword
            keyword = item
        elif keyword is not None:
            keyword.data.append(item)
    if keyword is not None:
        yield keyword


def _keywords_and_data(files: tuple[Path, ...]) -> Iterator[Keyword | Line]:
    """Those of the last file, with the files that it includes in their places. Each file is included by the former."""
    for line in _lines(files[-1]):
        if not line.text.startswith("*"):
            yield line
            continue
        keyword = _keyword(line)
        if keyword.name != "INCLUDE":
            yield keyword
        if keyword.name == "INCLUDE" or (keyword.name in _READS_INPUT and "INPUT" in keyword.parameters):
            yield from _keywords_and_data((*files, _included(keyword, files)))


def _lines(file: Path) -> list[Line]:
    """Without comments and empty lines, and with each keyword on one line."""
    lines: list[Line] = []
    may_continue = False
    for number, text in enumerate(read_text(file).split("\n"), 1):
        text = text.strip()
        if not text.strip(", \t") or text.startswith("**"):
            continue
        if may_continue and _PARAMETER.match(text):
            lines[-1] = lines[-1]._replace(text=lines[-1].text + text)
        else:
            lines.append(Line(file, number, text))
        may_continue = text.endswith(",") and lines[-1].text.startswith("*")
    return lines


def _keyword(line: Line) -> Keyword:
    name, *settings = line.fields()
    parameters = {}
    for setting in settings:
        parameter, _, value = setting.partition("=")
        parameters[_normalised(parameter)] = value.strip()
    name = _normalised(name[1:])
    if "=" in name and name.startswith(_OF_THE_MESH):
        raise line.error("a keyword and its parameters must have commas between them")
    return Keyword(name, parameters, line, [])


def _normalised(word: str) -> str:
    return "".join(word.split()).upper()


def _included(keyword: Keyword, files: tuple[Path, ...]) -> Path:
    """Abaqus looks in the folder of the job, which is usually that of the first file."""
    name = keyword.required("INPUT").replace("\\", "/")
    for folder in (files[0].parent, files[-1].parent, Path()):
        if (found := folder / name).is_file():
            if any(found.samefile(file) for file in files):
                raise keyword.line.error(f"{name} includes itself")
            return found
    raise keyword.line.error(f"*{keyword.name} names the file {name}, which is not in {files[0].parent}")
