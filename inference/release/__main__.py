"""Freeze this code as a release: `python -m inference.release NAME` writes tests/formats/NAME/.

Run it once, on the commit that is released. The folder must never change afterwards.
"""

import argparse
import json
import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import bayespension as bp
from inference.release import fits, interface, outputs


def _write_results(plan: Path) -> None:
    """With its files named from the plan's folder, so that they hold no path of one machine."""
    results = bp.run(plan / "study.toml", workers=1)
    folder = json.dumps(f"{plan}{os.sep}").strip('"')
    results.tree.attrs["manifest"] = results.tree.attrs["manifest"].replace(folder, "")
    results.save(plan / "results.nc")


def freeze(folder: Path) -> None:
    with TemporaryDirectory() as scratch:  # so that a failure leaves no part of a release
        made = Path(scratch) / folder.name
        plan = shutil.copytree(outputs.PLAN, made / "plan")
        _write_results(plan.resolve())
        fits.write_all(made / "fits")
        interface.write(made / "interface.txt", [*interface.declared(), *outputs.written()])
        shutil.copytree(made, folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help="The release's version.")
    target = interface.RELEASES / parser.parse_args().name
    if target.exists():
        parser.error(f"{target} exists, and a frozen release never changes.")
    freeze(target)
