"""The example studies that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
SHIPPED = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent


def example_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted((SHIPPED / "models").glob("*.toml"))}
