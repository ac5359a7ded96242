"""Writes samples/ with the release's own binary: record_samples.py PROGRAM

Run it on a CPU with AVX2 and no AVX-512. Once a release is out, its samples stay as they are.
"""

import contextlib
import json
import sys
import tempfile
from pathlib import Path

import paper_cases
import patrol
import trmpc
from released import SAMPLES


def rounded(numbers):
    return [float(f"{number:.10g}") for number in numbers]


def record_paper(client, name, options):
    """The inputs follow the plans, and are stored so that no difference can feed back."""
    state, ticks = paper_cases.STARTS[name], []
    with paper_cases.open_case(client, name, options) as session:
        for _ in range(paper_cases.TICKS):
            reply = session.step(state, want_plan=True)
            assert reply.status.name == "OK", (name, reply)
            ticks.append({"state": state, "result": rounded([reply.cost, *reply.control])})
            state = reply.plan.states[1].round(4).tolist()
    return ticks


def write_entries(name, entries):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    (SAMPLES / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_patrol(client):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("patrol.mpc").write_text(patrol.PROBLEM)
        session = patrol.open_session(client, "patrol.mpc")
    before = range(patrol.SAVED_AT)
    states, commands, replies = patrol.drive(session, [1.5, 0, 1.6], [[0, 0]] * 2, before)
    (SAMPLES / "checkpoint_v1.bin").write_bytes(session.save())
    after = range(patrol.SAVED_AT, patrol.SAVED_AT + 80)
    later_states, _, later = patrol.drive(session, states[-1], commands[-2:], after)
    entries = {
        "state": states[-1].tolist(),
        "commands": commands[-2:].tolist(),
        "last_plan": [rounded(row) for row in replies[-1].plan.controls],
        "next_start": rounded(later[0].plan.states[0]),
        "next_terms": later[0].terms,
        "ticks": len(after),
        "end": rounded(later_states[-1]),
        "mean_plan_cost": sum(reply.cost for reply in later) / len(later),
    }
    write_entries("checkpoint_v1.json", entries)


if __name__ == "__main__":
    with trmpc.local(program=sys.argv[1]) as client:
        cases = paper_cases.CASES + paper_cases.FITTED_CASES
        write_entries(
            "paper.json", {paper_cases.label(*c): record_paper(client, *c) for c in cases}
        )
        record_patrol(client)
