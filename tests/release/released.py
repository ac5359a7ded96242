"""The files of the release that today's product must stay compatible with."""

import re
import subprocess
from pathlib import Path

COMMIT = "0d2150a9d1a8727ed9579b0ae8022ef38eb48490"
ROOT = Path(__file__).parents[2]
SAMPLES = Path(__file__).with_name("samples")


def git(*arguments):
    result = subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True)
    if result.returncode != 0:
        raise RuntimeError(
            f"cannot read the release, commit {COMMIT}: {result.stderr.decode().strip()}\n"
            "These tests need a clone with its history; a shallow one needs git fetch --unshallow."
        )
    return result.stdout


def extract(folder):
    subprocess.run(["tar", "-x", "-C", folder], input=git("archive", COMMIT), check=True)


def problem_text(name):
    """A built-in problem such as "truck", or one of a page such as "docs/language.md:0"."""
    page, _, index = name.partition(":")
    text = git("show", f"{COMMIT}:{page if index else f'problems/{name}.mpc'}").decode()
    return re.findall(r"^```mpc\n(.*?)^```", text, re.M | re.S)[int(index)] if index else text
