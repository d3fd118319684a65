"""The encodings in which editors save the text of a mesh."""

from __future__ import annotations

import codecs
import re
from pathlib import Path


def recoded(file: Path) -> str | None:
    """The text of a file with a byte-order mark, or in UTF-16; None for any other."""
    with file.open("rb") as stream:
        start = stream.read(16)
    coding = ("utf-8-sig" if start.startswith(codecs.BOM_UTF8)
              else "utf-16" if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
              else "utf-16-le" if re.fullmatch(rb"([\t-~]\0){8}", start)
              else "utf-16-be" if re.fullmatch(rb"(\0[\t-~]){8}", start) else None)
    return None if coding is None else re.sub(r"(?i)^(<\?xml[^>]*)utf-16", r"\1utf-8", file.read_text(coding))


def read_text(file: Path) -> str:
    """The text in any of those encodings. What is not valid UTF-8 is taken for Latin-1, as older Windows writes."""
    try:
        return recoded(file) or file.read_text("utf-8")
    except UnicodeDecodeError:
        return file.read_text("latin-1")
