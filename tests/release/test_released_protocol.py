import shutil
import subprocess

from released import ROOT


def breaking_changes(folder, release):
    command = ["buf", "breaking", "--against", release / "proto", "--config", release / "buf.yaml"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (result.returncode == 0) == (result.stdout == ""), result.stderr
    return result.stdout


def test_the_proto_breaks_no_released_client(release):
    assert breaking_changes(ROOT, release) == ""


def test_a_renamed_field_would_be_noticed(release, tmp_path):
    proto = shutil.copytree(ROOT / "proto", tmp_path / "proto") / "trmpc/v1/trmpc.proto"
    proto.write_text(proto.read_text().replace(" want_controls =", " controls_wanted ="))
    assert "want_controls" in breaking_changes(tmp_path, release)
