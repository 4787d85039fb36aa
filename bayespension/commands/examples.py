"""The `examples` command: list the shipped studies."""

import tomllib

from bayespension.study.examples import example_files


def examples() -> dict[str, str]:
    """The name and title of each shipped study."""
    return {
        name: tomllib.loads(path.read_text("utf-8"))["title"]
        for name, path in example_files().items()
    }
