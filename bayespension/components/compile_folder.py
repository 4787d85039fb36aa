"""Where PyTensor keeps compiled graphs. It cannot even be imported without such a folder."""

import atexit
import os
import shlex
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp
from uuid import uuid4

_ROOM_BYTES = 50_000_000


def ensure_compile_folder() -> None:
    """Give PyTensor a temporary folder, if its own is read-only or full."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" in sys.modules or all(map(_has_room, _folders(flags))):
        return
    with suppress(OSError):  # a command that fits nothing can still run
        spare = Path(mkdtemp(prefix="bayespension-"))
        atexit.register(shutil.rmtree, spare, ignore_errors=True)
        # The last value of a flag holds. Worker processes inherit these, and share the folder.
        own = (f"base_compiledir={spare}", f"compiledir={spare / 'modules'}")
        os.environ["PYTENSOR_FLAGS"] = ",".join([flags, *map(shlex.quote, own)])


def _folders(flags: str) -> list[Path]:
    """Those that PyTensor will write to, unless its settings file chooses them."""
    pairs = shlex.shlex(flags, posix=True)
    pairs.whitespace, pairs.whitespace_split = ",", True
    given = dict(pair.strip().partition("=")[::2] for pair in pairs)
    if "base_compiledir" not in given and _chosen_in_settings_file():
        return []
    local = os.environ.get("LOCALAPPDATA") if sys.platform == "win32" else None
    base = _expanded(given.get("base_compiledir", f"{local}/PyTensor" if local else "~/.pytensor"))
    if "compiledir" in given:
        return [base / "numba", _expanded(given["compiledir"])]
    with suppress(OSError):
        return [base, base / "numba", *base.glob("compiledir_*")]
    return [base]


def _chosen_in_settings_file() -> bool:
    usual = os.pathsep.join(["~/.pytensorrc", "~/.pytensorrc.txt"])
    for name in os.environ.get("PYTENSORRC", usual).split(os.pathsep):
        with suppress(OSError):
            if b"compiledir" in _expanded(name).read_bytes():
                return True
    return False


def _expanded(name: str) -> Path:
    return Path(os.path.expanduser(name))  # noqa: PTH111, as Path's own fails without a home


def _has_room(folder: Path) -> bool:
    """Only writing shows a quota, or the permissions on Windows."""
    trial = folder / f".{uuid4().hex}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            trial.write_bytes(b"trial")
        finally:
            trial.unlink(missing_ok=True)
        return shutil.disk_usage(folder).free > _ROOM_BYTES
    except OSError:
        return False
