"""The real binary on an old CPU, and under caps on time, memory and files."""

import contextlib
import json
import platform
import resource
import shutil
import subprocess

import pytest
import trmpc

DOUBLING = "fn f0(a) = sin(a)\n" + "".join(f"fn f{i + 1}(a) = f{i}(f{i}(a))\n" for i in range(60))
PAST_A_LIMIT = {
    "text": ("#" * 5_000_000, "the limit is"),
    "nesting": ("let a = " + "(" * 100_000 + "x" + ")" * 100_000, "nested more than"),
    "doubling": (DOUBLING + "cost c = f60(x)", "too large"),
    "product": ("param m[256, 256]\ncost c = sum((m * x) @ m)", "too large"),
    "array": ("let a = zeros(60000, 60000)", "at most 65536"),
    "map": ("map m\nscene m(a, b) in [0, 1e6], [0, 1e6] cell 0.01 = 0", "at most 16777216"),
    "work": (
        "control w[9] in [0, 1]\noption samples = 1000000\noption iterations = 1000",
        "operations",
    ),
    "memory": ("control w[60] in [0, 1]\noption samples = 400000\noption iterations = 1", "limit"),
}


@pytest.mark.parametrize(("lines", "message"), PAST_A_LIMIT.values(), ids=PAST_A_LIMIT)
def test_a_job_past_a_limit_is_refused_within_caps(cli, lines, message):
    def cap():
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
        resource.setrlimit(resource.RLIMIT_DATA, (512 << 20, 512 << 20))

    with cli.start("simulate", cli.conveyor(lines), preexec_fn=cap) as process:
        _, error = process.communicate(timeout=120)
    assert process.returncode == 1
    assert message in error


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the binary is not for x86-64")
def test_runs_on_a_cpu_without_avx(cli):
    command = ["qemu-x86_64", "-cpu", "core2duo", shutil.which("trmpc"), "simulate", "truck"]
    command += ["--json", "--set", "samples=29"]
    report = json.loads(subprocess.check_output(command, env=cli.env, timeout=250))
    assert report["successes"] == 1


def test_a_server_that_is_out_of_files_says_so_and_serves_on(cli):
    def cap():
        resource.setrlimit(resource.RLIMIT_NOFILE, (24, 24))

    with cli.start("serve", "--listen=127.0.0.1:0", preexec_fn=cap) as server:
        try:
            address = server.stdout.readline().split()[-1]
            with contextlib.ExitStack() as clients:
                first = clients.enter_context(trmpc.connect(address)).open(builtin="pendulum")
                with pytest.raises(trmpc.NoAnswerError):
                    for _ in range(24):
                        clients.enter_context(trmpc.connect(address))
                first.step([3, 0])
                assert first.reconnects == trmpc.Reconnects()
            cli.text(
                "load", "pendulum", "--server", address, "--robots=1", "--seconds=0.1", "--wait"
            )
        finally:
            server.terminate()
        assert '"event":"accept_failed"' in server.communicate(timeout=60)[1]
