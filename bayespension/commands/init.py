"""The `init` command: copy an example, to change it."""

import re
import shutil
from pathlib import Path

from bayespension.errors import InputError, listing, unknown, writing_to
from bayespension.study.examples import SHIPPED, example_files

_INPUT = re.compile(r'"\.\./(data/[^"]+)"')


def init(example: str, folder: str | Path) -> Path:
    """Write an example to `folder` as study.toml, with its inputs. Nothing is overwritten."""
    files, folder = example_files(), Path(folder)
    if example not in files:
        raise InputError(unknown("example", example, files))
    text = files[example].read_text("utf-8")
    inputs = {Path(name) for name in _INPUT.findall(text)}
    inputs |= {name.with_name("README.md") for name in inputs}
    if taken := [name for name in (Path("study.toml"), *inputs) if (folder / name).exists()]:
        raise InputError(f"{folder}: already holds {listing(taken, 3)}. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with writing_to(folder):
        for name in inputs:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(SHIPPED / name, folder / name)
        (folder / "study.toml").write_text(_INPUT.sub(r'"\1"', text), "utf-8")
    return folder / "study.toml"
