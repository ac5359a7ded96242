import errno
import io
import os
import signal
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import trmpc
from faults import INTEGRATOR
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from mcap.data_stream import ReadDataStream
from mcap.reader import NonSeekingReader, SeekingReader, make_reader
from mcap.records import MessageIndex
from mcap.writer import Writer
from trmpc._recording import indexed_file
from trmpc._recording.indexed_file import IndexedFile

# Written by version 0.1.0 with `drive`. Every later version must read it.
SAMPLE = Path(__file__).with_name("format-1.mcap")


def drive(client, path, steps=6, at_half_time=lambda: None):
    with client.open(INTEGRATOR, record=path, preset="paper", sampler="sobol", seed=3) as session:
        x, controls = 1.0, []
        for k in range(steps):
            if k == steps // 2:
                session.update(params={"goal": 0.9}, epsilon=1.5)
                with pytest.raises(trmpc.InputError):
                    session.step([np.nan])
                at_half_time()
            controls.append(session.step([x]).control[0])
            x += 0.05 * controls[-1]
    return controls


def controls_of(replies):
    return [reply.control[0] for reply in replies]


def test_a_replay_gives_the_same_bits_or_what_other_options_would_have_done(either, tmp_path):
    path = tmp_path / "run.mcap"
    controls = drive(either, path)
    recording = trmpc.read_recording(path)
    assert recording.complete
    assert recording.steps[0].state == [1]
    assert controls_of(step.reply for step in recording.steps) == controls
    assert controls_of(either.replay(path)) == controls
    others = either.replay(recording, update="cem", epsilon=None, iterations=2)
    assert controls_of(others) != controls
    assert [len(reply.iterations) for reply in others] == [2] * 6


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_replay_follows_a_failover(client, server, start_server, tmp_path, how):
    first = start_server()
    with trmpc.connect(f"{first.address},{server.address}") as fleet:
        controls = drive(fleet, tmp_path / "run.mcap", at_half_time=lambda: first.stop(how))
    assert controls_of(client.replay(tmp_path / "run.mcap")) == controls


def test_a_replay_follows_steps_that_timed_out(start_server, tmp_path):
    server = start_server()
    with trmpc.connect(server.address) as client:
        with client.open(INTEGRATOR, record=tmp_path / "run.mcap", silence_limit=100) as session:
            session.step([0])
            server.process.send_signal(signal.SIGSTOP)
            os.waitpid(server.process.pid, os.WUNTRACED)
            for k in range(10):
                with pytest.raises(trmpc.NoAnswerError):
                    session.step([k], params={"goal": k}, timeout=0.002)
            server.process.send_signal(signal.SIGCONT)
            last = session.step([8.9])
        assert client.replay(tmp_path / "run.mcap")[-1].cost == last.cost


def test_the_stored_sample_opens_and_replays(client):
    recording = trmpc.read_recording(SAMPLE)
    assert (recording.problem.states, recording.options["seed"]) == (("x",), 3)
    recorded = controls_of(step.reply for step in recording.steps)
    assert len(recorded) == 6
    assert controls_of(client.replay(recording)) == pytest.approx(recorded, abs=1e-4)


def test_a_viewer_can_decode_it_from_its_own_schemas_and_finds_no_token(client, tmp_path):
    drive(client, tmp_path / "run.mcap")
    class_of = getattr(message_factory, "GetMessageClass", None)
    class_of = class_of or message_factory.MessageFactory().GetPrototype
    decoded = []
    with open(tmp_path / "run.mcap", "rb") as file:
        for schema, _, message in make_reader(file).iter_messages():
            pool = descriptor_pool.DescriptorPool()
            pool.Add(descriptor_pb2.FileDescriptorSet.FromString(schema.data).file[0])
            decoded.append(
                class_of(pool.FindMessageTypeByName(schema.name)).FromString(message.data)
            )
    assert decoded[1].open.problem.states == ["x"]
    assert decoded[1].open.session == ""
    assert decoded[2].step.state == [1]


def test_a_closed_recording_has_an_index_of_every_message(client, tmp_path, monkeypatch):
    monkeypatch.setattr(indexed_file, "_CHUNK_BYTES", 1000)
    drive(client, tmp_path / "run.mcap")
    data = (tmp_path / "run.mcap").read_bytes()
    in_order = [found[2] for found in NonSeekingReader(io.BytesIO(data)).iter_messages()]
    reader = SeekingReader(io.BytesIO(data), validate_crcs=True)
    summary = reader.get_summary()
    assert len(summary.chunk_indexes) == summary.statistics.chunk_count > 2
    assert summary.statistics.message_count == len(in_order)
    assert [found[2] for found in reader.iter_messages()] == in_order
    assert [record.metadata for record in reader.iter_metadata()] == [{"format": "1"}]

    indexed = []
    for chunk in summary.chunk_indexes:
        for channel, start in chunk.message_index_offsets.items():
            assert data[start] == 0x07  # A message index
            for time, offset in MessageIndex.read(
                ReadDataStream(io.BytesIO(data[start + 9 :]))
            ).records:
                place = chunk.chunk_start_offset + 49 + offset
                opcode, _, its_channel, _, its_time = struct.unpack_from("<BQHIQ", data, place)
                assert (opcode, its_channel, its_time) == (0x05, channel, time)
                indexed.append(place)
    assert len(set(indexed)) == len(in_order)


def test_a_killed_process_leaves_every_step(server, tmp_path):
    code = (
        f"import os, trmpc; client = trmpc.connect({server.address!r});"
        "session = client.open(builtin='truck', record='run.mcap');"
        "[session.step([15, k, 0, 0]) for k in range(5)]; os.kill(os.getpid(), 9)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path)
    recording = trmpc.read_recording(tmp_path / "run.mcap")
    assert not recording.complete
    assert [step.state[1] for step in recording.steps] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("padding", [b"", bytes(4096)])
@pytest.mark.parametrize("in_chunks", [False, True])
def test_cut_anywhere_it_opens_up_to_the_last_whole_step(
    client, tmp_path, monkeypatch, padding, in_chunks
):
    source = tmp_path / "run.mcap" if in_chunks else SAMPLE
    if in_chunks:
        monkeypatch.setattr(indexed_file, "_CHUNK_BYTES", 1000)
        drive(client, source)
    data, path = source.read_bytes(), tmp_path / "cut.mcap"
    whole = [step.reply.plan.controls.tolist() for step in trmpc.read_recording(source).steps]
    counts = []
    for size in range(0, len(data), 97):
        path.write_bytes(data[:size] + padding)
        try:
            steps = trmpc.read_recording(path).steps
        except trmpc.InputError:
            assert not counts, "only a cut before the session has opened leaves nothing"
            continue
        assert [step.reply.plan.controls.tolist() for step in steps] == whole[: len(steps)]
        counts.append(len(steps))
    assert counts == sorted(counts)
    assert set(counts) == set(range(7))


def test_files_that_are_something_else(tmp_path):
    with pytest.raises(trmpc.InputError, match="no MCAP file"):
        trmpc.read_recording(__file__)
    for name, kind, message in [
        ("camera", trmpc.InputError, "holds no trmpc session"),
        ("trmpc", trmpc.VersionError, "format 2"),
    ]:
        with open(tmp_path / name, "wb") as file:
            writer = Writer(file)
            writer.start()
            writer.add_metadata(name, {"format": "2"})
            writer.finish()
        with pytest.raises(kind, match=message):
            trmpc.read_recording(tmp_path / name)


def test_nothing_is_overwritten_and_a_failed_open_leaves_no_file(client, tmp_path):
    path = tmp_path / "run.mcap"
    with pytest.raises(trmpc.InputError):
        client.open(INTEGRATOR, record=path, samples=0)
    path.touch(exist_ok=False)
    with pytest.raises(trmpc.InputError, match="File exists"):
        client.open(INTEGRATOR, record=path)


def test_a_full_disk_does_not_stop_the_robot(client, tmp_path, monkeypatch, caplog):
    def fail(*args):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "run.mcap"
    controls = drive(client, path, 6, lambda: monkeypatch.setattr(IndexedFile, "add_message", fail))
    assert len(controls) == 6
    assert "No space left" in caplog.text
    assert len(trmpc.read_recording(path).steps) == 3
