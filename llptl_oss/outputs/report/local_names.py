"""Keeping the folders of the machine that made a report out of it."""

import re
from collections.abc import Sequence
from pathlib import Path


def without_folders(text: str, files: Sequence[Path]) -> str:
    """Return the text with each of these files called by its name, however its path is written."""
    folders = {
        str(Path(*file.parts[first:-1])) for file in files for first in range(len(file.parts) - 1)
    }
    ends = sorted((re.escape(folder.rstrip("/\\")) for folder in folders), key=len, reverse=True)
    names = "|".join(re.escape(file.name) for file in files)
    return re.sub(rf"(?:{'|'.join(ends)})[/\\](?={names})", "", text) if ends else text
