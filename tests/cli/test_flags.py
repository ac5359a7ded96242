"""Flags whose value is missing, as when a shell variable is not set."""

import pytest

SHORT_RUN = ("simulate", "pendulum", "--steps", 1)


@pytest.mark.parametrize("flag", [["--cache-dir="], ["--cache-dir", ""]])
def test_an_empty_cache_folder_is_none(cli, flag):
    cli.env["XDG_CACHE_HOME"] = cli.env["TRMPC_CACHE_DIR"] = str(cli.folder / "cache")
    assert cli.json(*SHORT_RUN, *flag)["statuses"]["OK"] == 1
    assert "runs succeeded" in cli.text(*SHORT_RUN, *flag)
    assert list(cli.folder.iterdir()) == []


@pytest.mark.parametrize(
    "words",
    [
        "serve --token-file= --listen=127.0.0.1:0",
        "serve --token-file --listen=127.0.0.1:0",
        "serve --insecure= --listen=127.0.0.1:0",
        "simulate --report= pendulum",
        "simulate --report --json pendulum",
        "simulate --cache-dir --json pendulum",
        "simulate --seed= 3 pendulum",
        "study --out --runs 2 pendulum",
    ],
)
def test_a_flag_without_its_value_is_refused_by_name(cli, words):
    result = cli.run(*words.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith(words.split()[1].rstrip("=") + ": ")
    assert list(cli.folder.iterdir()) == []


def test_a_value_may_look_like_a_flag_after_its_equals_sign(cli):
    cli.text(*SHORT_RUN, "--report=--json")
    assert [file.name for file in cli.folder.iterdir()] == ["--json"]
