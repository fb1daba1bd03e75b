import logging
import os
import pickle
import random
import signal
import subprocess
import sys
import threading

import numpy
import pytest

import sbtree

TINY = {"memory": "64KiB", "block_size": 512}


def scan(texts, pattern):
    places = ((number, at) for number, text in enumerate(texts) for at in range(len(text)))
    return [(number, at) for number, at in places if texts[number].startswith(pattern, at)]


@pytest.fixture
def fruit(tmp_path):
    sbtree.build({"a": "bananaban", "é": b"bandana\xff"}.items(), tmp_path / "index")
    return sbtree.Index(tmp_path / "index")


def test_answers_equal_a_scan(tmp_path):
    generator = random.Random(1)
    texts = [bytes(generator.choices(b"\0ab", k=generator.randrange(30))) for _ in range(1500)]
    report = sbtree.build(enumerate(iter(texts)), tmp_path / "index", **TINY)
    assert (report.documents, report.algorithm) == (1500, "dc21")
    index = sbtree.Index(tmp_path / "index", memory="64KiB")
    patterns = [bytes(generator.choices(b"\0ab", k=1 + at % 9)) for at in range(45)]
    expected = [scan(texts, pattern) for pattern in patterns]
    counts = index.count_many(patterns * 100)
    assert counts.dtype == numpy.int64 and counts.tolist() == [len(e) for e in expected] * 100
    for pattern, places in zip(patterns, expected, strict=True):
        assert [(m.document_number, m.offset) for m in index.locate(pattern)] == places
    assert [index.extract(document.number) for document in index.documents()] == texts
    assert index.stats()["queries"] == 45 * 101 and index.stats()["reads"] > 0


def test_a_word_index_matches_only_from_the_starts_of_words(tmp_path):
    generator = random.Random(2)
    texts = [bytes(generator.choices(b"ab .", k=generator.randrange(60))) for _ in range(400)]
    sbtree.build(enumerate(texts), tmp_path / "index", starts="words", **TINY)
    index = sbtree.Index(tmp_path / "index")
    for pattern in [b"a", b"ab", b"b a", b"ba.b"]:
        places = [
            (number, at)
            for number, at in scan(texts, pattern)
            if not texts[number][:at][-1:].isalpha()
        ]
        assert [(m.document_number, m.offset) for m in index.locate(pattern)] == places
        assert index.count(pattern) == len(places) > 0
    with pytest.raises(ValueError, match="word"):
        index.count("ab", mismatches=1)


def test_files_rules_changes_and_pickling(fruit, tmp_path):
    assert list(fruit.locate("ana", limit=1)) == [sbtree.Match("a", 0, 1)]
    assert fruit.count("b?n", wildcard="?") == 3 and fruit.count("banx", mismatches=1) == 2
    assert fruit.extract("é", 4, 99) == b"ana\xff"
    (tmp_path / "more.jsonl").write_text('{"body": "cabana", "id": "hut"}\n')
    assert "JSONL" in fruit.add(tmp_path / "more.jsonl", field="body").notices[0]
    assert fruit.remove("a") == 1
    assert [m.document for m in pickle.loads(pickle.dumps(fruit)).locate("ana")] == ["é", "hut"]
    with pytest.raises(sbtree.SbtreeError, match="compact"):
        fruit.longest_repeat()
    fruit.compact()
    fruit.verify()
    assert fruit.info()["segments"] == 1


def test_analyses(fruit, tmp_path):
    assert fruit.longest_repeat(limit=2) == (3, 3, [sbtree.Match("a", 0, at) for at in (1, 3)])
    assert [repeat.occurrence_count for repeat in fruit.repeats(3)] == [3, 3]
    assert fruit.common().length == 3 and fruit.lce("a", 0, 1, 0) == 3
    assert [cut[2:] for cut in fruit.duplicates(3)] == [(3, 9), (0, 3), (4, 7)]
    (tmp_path / "test").write_text("a banana")
    assert [found[1:] for found in fruit.overlap(tmp_path / "test", 4)] == [(8, 0.75, [(2, 8)])]
    (tmp_path / "r.fa").write_text(">r\nATGAATC\n")
    (tmp_path / "q.fa").write_text(">q\nAGATC\n")
    found = sbtree.mums(tmp_path / "r.fa", tmp_path / "q.fa", 2, tmp_dir=tmp_path)
    assert list(found) == [("r", 2, "q", 1, 2, "+"), ("r", 4, "q", 2, 3, "+")]


def test_errors_are_ordinary_exceptions(fruit, tmp_path):
    def broken():
        yield "name", "text"
        raise ZeroDivisionError

    for error, call in [
        (FileNotFoundError, lambda: sbtree.build(tmp_path / "missing", tmp_path / "new")),
        (ZeroDivisionError, lambda: sbtree.build(broken(), tmp_path / "new")),
        (ZeroDivisionError, lambda: fruit.add(broken())),
        (FileExistsError, lambda: sbtree.build([], fruit.path)),
        (sbtree.SbtreeError, lambda: sbtree.Index(tmp_path / "new")),
        (ValueError, lambda: sbtree.Index(fruit.path, memory="lots")),
        (ValueError, lambda: fruit.count_many(["a", ""])),
        (TypeError, lambda: sbtree.Index(fruit.path, memroy=1)),
        (TypeError, lambda: fruit.count_many([1])),
        (LookupError, lambda: fruit.extract("nobody")),
    ]:
        with pytest.raises(error):
            call()
    assert sbtree.Index(fruit.path).info()["documents"] == 2


def test_skip_if_built_accepts_only_this_builds_index(tmp_path):
    def build(text):
        return sbtree.build([("name", text)], tmp_path / "index", skip_if_built=True)

    assert build("banana").algorithm != "none" and build("banana").algorithm == "none"
    with pytest.raises(FileExistsError):
        build("bandan")


def test_2000_segments_need_few_descriptors(fruit, tmp_path):
    program = """
import resource, sys, sbtree
resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
sbtree.merge([sys.argv[1]] * 2000, sys.argv[2])
index = sbtree.Index(sys.argv[2])
assert index.info()["segments"] == 2000 and index.count("ana") == 6000
assert index.count_many(["ban", "x", "d"]).tolist() == [6000, 0, 2000]
assert [match.document_number for match in index.locate("band")] == list(range(1, 4000, 2))
"""
    subprocess.run([sys.executable, "-c", program, fruit.path, tmp_path / "many"], check=True)


def warnings_in(caplog):
    heard = [
        text
        for name, level, text in caplog.record_tuples
        if (name, level) == ("sbtree", logging.WARNING)
    ]
    caplog.clear()
    return " ".join(heard)


def test_notices_are_logged_and_routine_ones_are_no_warnings(fruit, tmp_path, caplog):
    caplog.set_level(logging.INFO, "sbtree")
    (tmp_path / "in").mkdir()
    (tmp_path / "in/r.fa").write_text(">r\nATGAATC\n")
    report = sbtree.build(tmp_path / "in", tmp_path / "dna")
    assert report.notices and caplog.messages == report.notices and not warnings_in(caplog)
    sbtree.merge([tmp_path / "dna", fruit.path], tmp_path / "both")
    assert "no longer folded" in warnings_in(caplog)
    dna = sbtree.Index(tmp_path / "dna")
    dna.add([("note", "text")])
    assert "no longer folded" in warnings_in(caplog)
    dna.remove("note")
    assert "are folded" in warnings_in(caplog)
    assert dna.info()["folds_patterns"] is True and dna.info()["ignore_case"] is False
    os.mkfifo(tmp_path / "in/pipe")
    list(fruit.overlap(tmp_path / "in", 4))
    assert "pipe" in warnings_in(caplog)
    list(sbtree.mums(tmp_path / "in", tmp_path / "in/r.fa", tmp_dir=tmp_path))
    assert "pipe" in warnings_in(caplog)


def interrupt_a_build(tmp_path, **settings):
    # A background job starts with SIGINT ignored, and Python then installs no handler.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    (tmp_path / "text").write_bytes(random.Random(2).randbytes(3 << 20))

    def interrupt():
        while not (tmp_path / "index/segment-1/checkpoint").exists():
            threading.Event().wait(0.001)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        sbtree.build(tmp_path / "text", tmp_path / "index", **TINY, **settings)


def test_a_build_releases_the_gil_stops_on_ctrl_c_and_resumes(tmp_path):
    interrupt_a_build(tmp_path)
    assert not (tmp_path / "index/manifest").exists()
    report = sbtree.build(tmp_path / "text", tmp_path / "index", **TINY)
    assert any("resuming" in notice for notice in report.notices)


def test_discard_removes_an_unfinished_build(tmp_path, caplog):
    interrupt_a_build(tmp_path, tmp_dir=tmp_path)
    assert "discard" in warnings_in(caplog)
    assert sbtree.discard(tmp_path / "index") and not sbtree.discard(tmp_path / "index")
    assert os.listdir(tmp_path) == ["text"]
