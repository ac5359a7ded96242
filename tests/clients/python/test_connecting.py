import concurrent.futures
import os
import queue
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import grpc
import pytest
import trmpc
from faults import INTEGRATOR
from google.protobuf import descriptor_pb2

ROOT = Path(__file__).parents[3]
PACKAGE = Path(trmpc.__file__).parent
TOKEN = "a-token-for-these-tests"


def one_sentence(kind, pattern, call, *args, **keywords):
    with pytest.raises(kind, match=pattern) as caught:
        call(*args, **keywords)
    assert "\n" not in str(caught.value)
    assert len(str(caught.value)) < 250


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pem")
    for file, name in ("server", "server"), ("renewed", "server"), ("robot", "robot"):
        command = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 "
            f"-subj /CN={name} -addext subjectAltName=DNS:{name} -keyout {file}.key -out {file}.pem"
        )
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


def test_a_server_that_is_down(api, start_server):
    server = start_server()
    server.stop()
    one_sentence(trmpc.NoAnswerError, "nothing listens there", api.connect, server.address)


def test_a_port_that_is_not_grpc(api, relay):
    relay.mode = "refuse"
    one_sentence(trmpc.NoAnswerError, "is it a trmpc server", api.connect, relay.address)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"127.0.0.1:{mute.getsockname()[1]}"
        one_sentence(trmpc.NoAnswerError, "did not answer", api.connect, address, timeout=0.1)


def test_another_service_or_version_of_the_protocol(api):
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        other = grpc.server(pool)
        address = f"127.0.0.1:{other.add_insecure_port('127.0.0.1:0')}"
        other.start()
        one_sentence(trmpc.VersionError, "speaks gRPC but not trmpc.v1", api.connect, address)
        other.stop(0).wait()


@pytest.mark.parametrize("address", ["", 50051, "localhost", "http://localhost:1", "[::1]:99999"])
def test_a_malformed_address(address):
    one_sentence(trmpc.InputError, "address", trmpc.connect, address)


def test_a_unix_socket(api, start_server, tmp_path):
    with api.connect(start_server(listen=f"unix:{tmp_path}/s").address) as client:
        assert client.open(INTEGRATOR).step([1]).control < 0


def test_tokens(api, start_server, tmp_path):
    (tmp_path / "tokens").write_text(f"lab {TOKEN}\n")
    address = start_server("--token-file", tmp_path / "tokens").address
    one_sentence(trmpc.AccessError, "needs a token", api.connect, address)
    one_sentence(trmpc.AccessError, "does not know", api.connect, address, token="another")
    one_sentence(trmpc.InputError, "ASCII", api.connect, address, token="a b")
    with api.connect(address, token=TOKEN + "\n") as client:
        assert client.open(INTEGRATOR).step([1]).control < 0


def test_mutual_tls_and_each_way_to_get_it_wrong(api, server, start_server, pem):
    own = {"certificate_file": pem / "robot.pem", "key_file": pem / "robot.key"}
    trust = {"ca_file": pem / "server.pem", "server_name": "server"}
    address = start_server(
        *("--tls-cert", pem / "server.pem", "--tls-key", pem / "server.key"),
        *("--tls-client-ca", pem / "robot.pem"),
    ).address
    with api.connect(address, **trust, **own) as client:
        assert client.open(INTEGRATOR).step([1]).control < 0
    for kind, pattern, keywords in [
        (trmpc.NoAnswerError, "need TLS", {}),
        (trmpc.NoAnswerError, "not trusted", {"server_name": "server", **own}),
        (trmpc.NoAnswerError, "another name", {**trust, **own, "server_name": "other"}),
        (trmpc.NoAnswerError, "need a client certificate", trust),
        (trmpc.InputError, "cannot read the CA certificate", {"ca_file": pem / "absent.pem"}),
        (trmpc.InputError, "holds no certificate", {"ca_file": pem / "server.key"}),
        (trmpc.InputError, "give both", {"key_file": pem / "robot.key"}),
    ]:
        one_sentence(kind, pattern, api.connect, address, **keywords)
    one_sentence(trmpc.NoAnswerError, "TLS", api.connect, server.address, **trust)


@pytest.mark.parametrize(
    ("key", "works"),
    [
        ("rsa:2048", True),
        ("ec -pkeyopt ec_paramgen_curve:P-384", True),
        ("ec -pkeyopt ec_paramgen_curve:P-521", False),
        ("ed25519", False),
    ],
)
def test_a_server_key_works_or_is_named_as_the_cause(start_server, tmp_path, key, works):
    command = f"openssl req -x509 -newkey {key} -nodes -subj /CN=server -keyout key -out pem"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    address = start_server("--tls-cert", tmp_path / "pem", "--tls-key", tmp_path / "key").address
    trust = {"ca_file": tmp_path / "pem", "server_name": "server"}
    if works:
        trmpc.connect(address, **trust).close()
    else:
        one_sentence(trmpc.NoAnswerError, "Ed25519.*P-521", trmpc.connect, address, **trust)


def test_a_session_fails_over_with_the_certificates_that_are_there_now(start_server, pem, tmp_path):
    def serve(name, **keywords):
        shutil.copy(pem / f"{name}.pem", tmp_path / "ca")
        files = "--tls-cert", pem / f"{name}.pem", "--tls-key", pem / f"{name}.key"
        return start_server(*files, **keywords)

    first = serve("server")
    with trmpc.connect(first.address, ca_file=tmp_path / "ca", server_name="server") as client:
        session = client.open(INTEGRATOR)
        first.stop()
        serve("renewed", listen=first.address)
        assert session.step([1]).control < 0


def test_a_caller_without_a_token_grows_neither_memory_nor_threads(start_server, tmp_path):
    def use():
        lines = Path(f"/proc/{server.process.pid}/status").read_text().splitlines()
        return [int(line.split()[1]) for line in lines if line.startswith(("VmHWM", "Threads"))]

    (tmp_path / "tokens").write_text(f"lab {TOKEN}\n")
    server = start_server("--token-file", tmp_path / "tokens")
    kilobytes, threads = use()
    silence = queue.SimpleQueue()
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        reflect = channel.stream_stream(
            "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
        )
        for method in "/grpc.health.v1.Health/Check", "/trmpc.v1.ControllerService/Open":
            with pytest.raises(grpc.RpcError, match=r"larger than max|needs a token"):
                channel.unary_unary(method)(bytes(64 << 20))
        calls = [reflect(iter(silence.get, None)) for _ in range(50)]
        assert calls[-1].code() is grpc.StatusCode.RESOURCE_EXHAUSTED
        assert use()[0] < kilobytes + 16_000
        assert use()[1] == threads
        for _ in calls:
            silence.put(None)


def test_the_shipped_descriptor_is_the_protos(tmp_path):
    subprocess.run([ROOT / "scripts/generate-python-descriptor", tmp_path / "fresh"], check=True)
    fresh, shipped = (
        descriptor_pb2.FileDescriptorSet.FromString(path.read_bytes())
        for path in (tmp_path / "fresh", PACKAGE / "trmpc.binpb")
    )
    assert shipped == fresh, "run scripts/generate-python-descriptor"


def test_a_new_option_needs_only_the_descriptor_and_an_old_server_says_so(server, tmp_path):
    descriptor = shutil.copytree(PACKAGE, tmp_path / "trmpc") / "trmpc.binpb"
    files = descriptor_pb2.FileDescriptorSet.FromString(descriptor.read_bytes())
    options = next(kind for kind in files.file[0].message_type if kind.name == "Options")
    options.field.add(name="novelty", number=900, type="TYPE_DOUBLE", label="LABEL_OPTIONAL")
    descriptor.write_bytes(files.SerializeToString())
    code = f"import trmpc; trmpc.connect({server.address!r}).open(builtin='truck', novelty=1)"
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    last = run.stderr.splitlines()[-1]
    assert last.startswith("trmpc.VersionError")
    assert "900" in last
    assert "update the server" in last


def listening(address):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(address.rpartition(":")[2]))) == 0


def test_a_local_server_ends_with_its_client(api, monkeypatch):
    monkeypatch.setenv("TRMPC_TOKEN_FILE", "meant-for-another-server")
    with api.local("--threads=1") as client:
        assert listening(client.address)
    assert not listening(client.address)


@pytest.mark.parametrize("end", ["pass", "os.kill(os.getpid(), 9)"])
def test_a_local_server_ends_with_a_process_that_never_closes_it(end):
    code = (
        "import os, trmpc; client = trmpc.local(); session = client.open(builtin='truck');"
        f"print(client.address, flush=True); {end}"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert run.stderr == ""
    for _ in range(200):
        if not listening(run.stdout):
            return
        time.sleep(0.05)
    pytest.fail("the server is still there")


def test_a_local_server_that_cannot_start(api, monkeypatch):
    with pytest.raises(trmpc.Error, match=r"did not start: .*--thraeds"):
        api.local("--thraeds=1")
    monkeypatch.setenv("PATH", os.devnull)
    one_sentence(trmpc.Error, "no `trmpc` is on PATH.*scripts/package", api.local)
    one_sentence(trmpc.Error, "not executable", api.local, program=__file__)


def test_the_wheels_server_comes_before_the_one_on_path(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "trmpc")
    bundled = tmp_path / "_trmpc_server" / "trmpc"
    bundled.parent.mkdir()
    bundled.write_text(f'#!/bin/sh\ntouch started\nexec "{shutil.which("trmpc")}" "$@"\n')
    bundled.chmod(0o755)
    code = "import trmpc; assert 'truck' in trmpc.local().problems()"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert (tmp_path / "started").exists()
