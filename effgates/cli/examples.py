"""``effgates examples``: copy the files that the README uses."""

import argparse
from pathlib import Path

from effgates._utils.storage import write_atomically
from effgates.errors import InputError

_PACKAGE = Path(__file__).parents[1]


def run(arguments: argparse.Namespace) -> None:
    # A wheel holds the files inside the package, and a checkout beside it.
    home = next(
        path for root in (_PACKAGE, _PACKAGE.parent) if (path := root / "examples").is_dir()
    )
    folder = Path(arguments.folder)
    files = {folder / path.name: path.read_bytes() for path in home.iterdir() if path.is_file()}
    for path, content in files.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} differs from the example of that name; give another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in sorted(files.items()):
        if not path.exists():
            write_atomically(path, content)
        print(path)
