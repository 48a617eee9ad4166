"""Keeps what Blender prints off the standard output, which may carry the report."""

import ctypes
import io
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

_COMPLAINT = re.compile(r"\b(warn(ing)?|error|invalid|cannot|failed)\b", re.IGNORECASE)
_MOST_COMPLAINTS = 5


@contextmanager
def collecting_complaints(complaints: list[str]) -> Iterator[None]:
    """Add to `complaints` the lines that tell of a problem, such as a face an importer dropped."""
    _flush()
    from_python = io.StringIO()
    with tempfile.TemporaryFile() as from_c, os.fdopen(os.dup(1), "wb") as terminal:
        os.dup2(from_c.fileno(), 1)
        try:
            with redirect_stdout(from_python):
                yield
        finally:
            _flush()
            os.dup2(terminal.fileno(), 1)
            from_c.seek(0)
            lines = (from_c.read().decode(errors="replace") + from_python.getvalue()).splitlines()
            # Log lines start with a time and a source, each followed by a bar.
            found = (line.split("| ")[-1].strip() for line in lines if _COMPLAINT.search(line))
            different = list(dict.fromkeys(found))[:_MOST_COMPLAINTS]
            complaints += [f"Blender says: {line}" for line in different]


def _flush() -> None:
    """Python and the C library each hold text back."""
    sys.stdout.flush()
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
