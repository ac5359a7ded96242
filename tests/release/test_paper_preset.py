"""The `paper` preset gives the costs and controls that the release gave on the same inputs."""

import json
import platform
import shlex
import shutil
from pathlib import Path

import pytest
import trmpc
from paper_cases import CASES, FITTED_CASES, label, open_case
from released import SAMPLES

RECORDED = json.loads((SAMPLES / "paper.json").read_text())
ROUNDING = 1e-5  # SSE4 and AVX2 differ by up to 4e-7.


def assert_as_recorded(client, name, options, **changes):
    with open_case(client, name, options | changes) as session:
        for tick in RECORDED[label(name, options)]:
            reply = session.step(tick["state"])
            expected = pytest.approx(tick["result"], rel=ROUNDING, abs=ROUNDING)
            assert [reply.cost, *reply.control] == expected


@pytest.mark.parametrize("case", CASES, ids=[label(*case) for case in CASES])
def test_plans_as_released(client, case):
    assert_as_recorded(client, *case)


def program_on_avx2(folder):
    """`trmpc` itself if this CPU's widest vectors are AVX2's, and else on an emulated CPU."""
    flags = Path("/proc/cpuinfo").read_text().split()
    if "avx2" in flags and "avx512f" not in flags:
        return "trmpc"
    program = folder / "emulated"
    command = shlex.join(["qemu-x86_64", "-cpu", "Haswell", shutil.which("trmpc")])
    program.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    program.chmod(0o755)
    return program


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the points were fitted on x86-64")
@pytest.mark.timeout(900)
def test_plans_as_released_with_fitted_points(tmp_path):
    with (
        trmpc.local(f"--cache-dir={tmp_path / 'cache'}", program=program_on_avx2(tmp_path)) as host,
        trmpc.connect(host.address, timeout=600) as patient_client,
    ):
        for case in FITTED_CASES:
            assert_as_recorded(patient_client, *case)


@pytest.mark.parametrize("change", [{"epsilon": 2.01}, {"beta": 1.01}, {"seed": 1}])
def test_a_slight_change_would_be_noticed(client, change):
    with pytest.raises(AssertionError):
        assert_as_recorded(client, *CASES[0], **change)
