"""The `sbtree` command that the wheel installs."""

import os
import signal
import subprocess
import sysconfig
from importlib.metadata import version
from pathlib import Path

import pytest

import sbtree

COMMAND = str(Path(sysconfig.get_path("scripts")) / "sbtree")
TEXT = b"banana\xff bandana " * 2000


def run(*words, **keywords):
    return subprocess.run([COMMAND, *words], capture_output=True, timeout=120, **keywords)


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    path = tmp_path_factory.mktemp("command") / "index"
    built = run("build", "-", "-o", path, "-q", input=TEXT)
    assert (built.returncode, built.stdout, built.stderr) == (0, b"", b"")
    return path


def test_it_answers_as_the_package_does(index):
    counted = run("count", index, b"a\xff")
    assert (counted.returncode, counted.stderr) == (0, b"")
    assert b"2000" in counted.stdout.split()
    assert sbtree.Index(index).count(b"a\xff") == 2000


def test_output_without_a_last_newline_is_flushed(index):
    name = next(sbtree.Index(index).documents()).name
    assert run("extract", index, name).stdout == TEXT


def test_it_has_the_programs_name_and_version():
    assert run("--version").stdout.decode() == f"sbtree {version('sbtree')}\n"
    assert b"Usage: sbtree count" in run("count", "--help").stdout


def test_failures_have_the_programs_status(index, tmp_path):
    for words, status in [
        (["count", tmp_path / "missing", "a"], 1),
        (["count", index, "a", "--no-such-flag"], 2),
        (["suffix-array", "text", "-o", "-"], 2),
    ]:
        failed = run(*words)
        assert (failed.returncode, failed.stdout) == (status, b"")
        assert b"error: " in failed.stderr and b"Traceback" not in failed.stderr


def test_a_reader_may_leave(index):
    reader, writer = os.pipe()
    os.close(reader)
    left = subprocess.run([COMMAND, "locate", index, "a"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (left.returncode, left.stderr) == (0, b"")


def test_rows_for_a_closed_stream_reach_no_file(index, tmp_path):
    trace = tmp_path / "trace"
    line = ["sh", "-c", '"$@" >&-', "sh", COMMAND, "count", index, "bandana", "--json"]
    assert subprocess.run([*line, "--trace", trace]).returncode == 0
    assert b"read" in trace.read_bytes() and b"bandana" not in trace.read_bytes()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("has_last_words", [False, True])
def test_it_dies_of_a_signal(index, tmp_path, number, has_last_words):
    words = ["build", "-", "-o", tmp_path / "new"] if has_last_words else ["count", index, "-f-"]
    with subprocess.Popen(
        [COMMAND, *words],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        # More than a pipe holds, so the command has begun to read.
        child.stdin.write((b"x" * 1023 + b"\n") * 256)
        child.stdin.flush()
        child.send_signal(number)
        assert child.wait(timeout=120) == -number
        said = child.stderr.read()
    assert (b"interrupted" in said) == has_last_words and b"Traceback" not in said


def test_it_does_not_import_numpy():
    imports = run("--version", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert b"_sbtree_command" in imports and b"numpy" not in imports


def test_an_experiment_has_its_plots(tmp_path):
    sweeps = "--sizes 1K --memories 128K --block-sizes 1K --caches 0 --pattern-lengths 4"
    rivals = "--texts dna --algorithms dc3 --strategies sa --queries 1"
    assert run("experiment", "-o", tmp_path, *sweeps.split(), *rivals.split()).returncode == 0
    assert "<polyline" in (tmp_path / "query-n.svg").read_text()
