import re
import shutil
import subprocess
from pathlib import Path


def test_the_demo_controls_both_fleets_and_stops_its_server(cli):
    # A checkout in which there is nothing left to build
    for folder in ("scripts", "build"):
        (cli.folder / folder).mkdir()
    demo = shutil.copy(Path(__file__).parents[2] / "scripts/demo", cli.folder / "scripts")
    (cli.folder / "scripts/build").symlink_to(shutil.which("true"))
    (cli.folder / "build/trmpc").symlink_to(Path(shutil.which("trmpc")).resolve())

    text = subprocess.check_output([demo], env=cli.env, text=True, timeout=600)
    assert "cartpole: 4 of 4 runs succeeded" in text
    assert "truck: 4 of 4 runs succeeded" in text
    assert (cli.folder / "build/truck.html").exists()
    address = re.search(r"127\.0\.0\.1:\d+", text)[0]
    assert address in cli.refusal("sessions", "--server", address)
