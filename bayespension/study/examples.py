"""The example studies that ship with the package."""

import re
import shutil
import tomllib
from pathlib import Path

from bayespension.errors import InputError, listing, unknown

_PACKAGE = Path(__file__).parents[1]
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent
_INPUT = re.compile(r'"\.\./(data/[^"]+)"')


def example_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_ROOT / "models").glob("*.toml"))}


def examples() -> dict[str, str]:
    """The name and title of each shipped study."""
    return {
        name: tomllib.loads(path.read_text("utf-8"))["title"]
        for name, path in example_files().items()
    }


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
    for name in inputs:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(_ROOT / name, folder / name)
    (folder / "study.toml").write_text(_INPUT.sub(r'"\1"', text), "utf-8")
    return folder / "study.toml"
