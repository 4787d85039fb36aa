"""Rebuild reports/ from the shipped examples: `make reports`."""

import shutil
import sys

from playwright.sync_api import sync_playwright

import bayespension as bp
from bayespension.report.page import render_page
from inference.real_data import ROOT

REPORTS = ROOT / "reports"
IN_README = ("cnpadc", "funded")


def photograph(example: str) -> None:
    """Its first screen, down to the first charts."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 920, "height": 980})
        tab.goto((REPORTS / f"{example}.html").as_uri())
        tab.screenshot(path=REPORTS / f"{example}.png")


def main(examples: list[str]) -> None:
    for example in examples or bp.examples():
        (REPORTS / f"{example}.html").write_text(render_page(bp.run(example)), "utf-8")
        if example in IN_README:
            photograph(example)


if __name__ == "__main__":
    main(sys.argv[1:])
