"""What the second release promised, beyond what `test_released.py` holds of the first.

If a change needs an edit here, it breaks users. Sizes of files, counts of transfers, the format
version of a new index and the words of a message are no promise.
"""

import json
import logging
import pickle
from pathlib import Path

import numpy
import pyarrow
import pyarrow.feather
import pyarrow.parquet
import pytest
import test_released as first
from distributed import Client, LocalCluster

import sbtree
import sbtree.dask
from sbtree import Index

TALLY = "records_in records_out bytes_in bytes_out range_bytes file_bytes_in file_bytes_out"

FIELDS = {
    sbtree.CleanReport: f"files {TALLY} skipped reads writes notices",
    sbtree.CleanedFile: f"file output {TALLY}",
    sbtree.Continuations: "symbols counts probabilities context_length context_count",
    sbtree.RegexMatch: "document document_number offset strand mismatches",
    sbtree.Scores: "symbols context_lengths context_counts counts probabilities",
    sbtree.Stretch: "document document_number start end occurrence_count occurrences",
}

SIGNATURES = {
    sbtree.clean: lambda inputs, output, min_length, *, against=None, **settings: None,
    sbtree.discard: lambda output: None,
    sbtree.dask.clean: (
        lambda inputs, output, min_length, *, against=None, client=None, shards=None, **_: None
    ),
    Index.decode: lambda self, ids: None,
    Index.extract_ids: lambda self, document, start=0, length=None: None,
    Index.fields: lambda self, document: None,
    Index.locate: lambda self, pattern, limit=None, *, sample=None, seed=None, **rules: None,
    Index.longest_repeat: lambda self, limit=100, *, only_bases=False: None,
    Index.match_lengths: lambda self, path, **settings: None,
    Index.matches: lambda self, path, min_length, limit=100, **settings: None,
    Index.next: lambda self, pattern, top=None, *, backoff=False: None,
    Index.repeats: lambda self, min_length, limit=100, *, only_bases=False: None,
    Index.score: lambda self, text: None,
    Index.score_file: lambda self, path, **settings: None,
    Index.select: lambda self, patterns, not_=(), within=None, **rules: None,
    Index.tokenize: lambda self, text: None,
}

YES, NO = [True, "true"], [False, "false", None]
COLLECTIONS = [list, tuple, set, frozenset]


def number(value):
    return [value, str(value), numpy.int64(value)]


def path(name):
    return [name, Path(name)]


def strings(*items):
    return [kind(items) for kind in COLLECTIONS]


# Each keyword with every kind of value that it took. The choice changes no answer in these tests.
MACHINE = {
    "memory": [*number(64 << 20), "64M", "64mb", "0.5GiB", 64e6, None],
    "block_size": [*number(512), "0.5K"],
    "cache": [*number(0), "4KiB", None],
    "max_disk": [*number(1 << 30), "1G", None],
    "threads": [*number(2), None],
    "tmp_dir": [*path("."), None],
    "io": ["buffered", "mmap", "MMAP", None],
}
FILES = {
    "include": ["*.jsonl", Path("*.jsonl"), *strings("*.jsonl", "*.fa")],
    "exclude": ["excluded.*", *strings("excluded.*", "other")],
    "gitignore": YES,
    "encoding": ["latin1", "cp1252"],
    "on_error": ["skip", "SKIP"],
}
READING = FILES | {
    "format": ["jsonl", "JSONL", "auto", None],
    "field": ["7", 7],
    "id_field": ["url"],
    "eos": [None],
}


def turns(*tables):
    """Keyword arguments, as few sets as use every value of these tables."""
    table = {name: values for own in tables for name, values in own.items()}
    for turn in range(max(map(len, table.values()))):
        yield {name: values[turn % len(values)] for name, values in table.items()}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """Under `READING`, the folder `in` has one document: "bananaé", named u."""
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    record = b'{"url": "u", "7": "banana\xe9", "year": 1905}\n'
    for name in ["excluded.jsonl", "ignored.jsonl", "left-out.txt"]:
        Path("in", name).write_bytes(record)
    Path("in/a.jsonl").write_bytes(record + b"{broken\n")
    Path("in/.gitignore").write_text("ignored.*\n")


@pytest.fixture
def index():
    sbtree.build(first.DOCUMENTS, "index")
    return Index("index")


@pytest.fixture
def tokens():
    vocabulary = {"?": 0, "to": 1, "be": 2, "or": 3, "not": 4}
    model = {"type": "WordLevel", "unk_token": "?", "vocab": vocabulary}
    tokenizer = {"pre_tokenizer": {"type": "Whitespace"}, "model": model}
    Path("tokenizer.json").write_text(json.dumps(tokenizer))
    for settings in turns({"tokenizer": path("tokenizer.json"), "force": YES}):
        assert (
            sbtree.build([("line", "to be or not to be or to")], "tokens", **settings).tokens == 8
        )
    return Index("tokens")


def test_names_and_fields():
    assert {result.__name__ for result in FIELDS} | {"clean", "discard"} <= set(sbtree.__all__)
    assert "clean" in sbtree.dask.__all__
    assert (Path(sbtree.__file__).parent / "py.typed").exists()
    for result, fields in FIELDS.items():
        assert result._fields == tuple(fields.split())


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda function: function.__qualname__)
def test_signature(function, monkeypatch):
    monkeypatch.setattr(first, "SIGNATURES", SIGNATURES)
    first.test_signature(function)


def test_keywords_of_building_and_changing():
    layout = {
        "algorithm": ["auto", "dc3", "DC7", None],
        "starts": ["bytes", "words", None],
        "normalize": ["nfc", "nfkc"],
        "ignore_case": YES,
        "keep_fields": ["year,url", "year, url", *strings("year", "url")],
        "force": YES,
    }
    shard = {"shard": number(0), "shards": number(1), "skip_if_built": NO}
    for settings in turns(MACHINE, READING, layout, shard):
        report = sbtree.build("in", "built", **settings)
        assert (report.documents, report.skipped, report.tokens) == (1, 1, 0)
        index = Index("built")
        assert (index.count("BANANAe\u0301"), index.info()["block_size"]) == (1, 512)
        assert index.fields("u") == index.fields(0) == {"year": 1905, "url": "u"}
    for settings in turns(MACHINE, READING, layout, {"starts": [None], "normalize": [None]}):
        assert index.add(Path("in"), **settings).documents == 1
    for settings in turns(MACHINE, {"segment": number(1)}):
        assert Index("built", **settings).count(b"banana") == 1
    for settings in turns(MACHINE):
        sbtree.merge(iter(path("built")), "merged", force=True, **settings)
        assert Index("merged").count("banana") == 2 * index.count("banana")

    sbtree.build(first.DOCUMENTS, "again")
    for settings in turns({"skip_if_built": YES}):
        assert sbtree.build(first.DOCUMENTS, "again", **settings).algorithm == "none"
    assert sbtree.discard("again") is sbtree.discard(Path("again")) is False


def test_kinds_of_inputs():
    Path("text").write_text("banana")
    table = pyarrow.table({"id": ["row"], "text": ["banana"]})
    pyarrow.parquet.write_table(table, "t.parquet")
    pyarrow.feather.write_feather(table, "t.arrow")
    for inputs, name in [
        *((kind([Path("text")]), "text") for kind in [*COLLECTIONS, iter]),
        ("t.parquet", "row"),
        ("t.arrow", "row"),
        (enumerate(["banana"]), "0"),
        ({b"\xff": b"banana"}.items(), "\udcff"),
        ([["list", "banana"]], "list"),
        (numpy.array([["array", "banana"]]), "array"),
    ]:
        sbtree.build(inputs, "built", force=True)
        assert Index("built").extract(name) == b"banana"

    for inputs, name, bits in [
        (numpy.array([1, 2], numpy.uint16), "0", 16),
        (numpy.array([[1, 2]]), "0", 32),
        *(([kind([1, 2])], "0", 32) for kind in [list, tuple]),
        ([("named", range(1, 3))], "named", 32),
    ]:
        sbtree.build(inputs, "built", force=True)
        index = Index("built")
        assert (index.extract_ids(name).tolist(), index.info()["token_bits"]) == ([1, 2], bits)
    numpy.array([1, 9, 2], "<u2").tofile("ids.bin")
    for settings in turns({"eos": number(9), "format": ["u16"], "force": YES}):
        assert sbtree.build("ids.bin", "built", **settings).documents == 2


def test_kinds_of_names(index):
    for names in ["x", b"x", *strings("x"), iter([b"x"])]:
        index.add([("x", "text")])
        assert index.remove(names) == 1
    assert index.extract(b"fruit") == index.extract("fruit", length=None) == b"banana"


def test_rules(index):
    plain = {"word": NO, "both_strands": NO, "iupac": NO, "regex": NO, "wildcard": [None]}
    for pattern, count, table in [
        ("ana", 3, plain | {"mismatches": [0, None]}),
        ("banana", 1, {"word": YES}),
        ("ana", 0, {"word": YES}),
        ("t", 6, {"both_strands": YES}),
        ("bend", 1, {"mismatches": number(1)}),
        ("ban7", 2, {"wildcard": ["7", b"7", 7]}),
        ("dr", 0, {"iupac": YES}),
        ("b.n[ad]", 2, {"regex": YES}),
    ]:
        for rules in turns(table):
            assert index.count(pattern, **rules) == index.count_many((pattern,), **rules) == count
            matches = list(index.locate(pattern, **rules))
            assert len(matches) == count
            selected = [document.name for document in index.select([pattern], **rules)]
            assert selected == sorted({match.document for match in matches})
    for patterns in [*strings("ana"), iter([b"ana"]), numpy.array(["ana"])]:
        assert index.count_many(patterns).tolist() == [3]
    sbtree.build([("chr", "GATTACA")], "genome")
    assert Index("genome").count("GAYWA", iupac=True) == 1


def test_searching(index):
    match = next(index.locate(rb"d\w+", regex=True))
    assert isinstance(match, sbtree.RegexMatch) and isinstance(match, sbtree.Match)
    assert (match, match.length) == (("scarf", 1, 3, "+", 0), 4)
    assert list(index.locate("ana", sample=9)) == list(index.locate("ana", None))
    drawn = [list(index.locate("a", sample=2, seed=seed)) for seed in [1, numpy.int64(1)]]
    assert drawn[0] == drawn[1] and len(drawn[0]) == 2
    assert list(index.select(("ban", b"ana"), not_={"nan"})) == [sbtree.Document("scarf", 1, 7)]
    assert [document.name for document in index.select(iter(["ban", "ana"]), (), 1)] == ["fruit"]

    info = index.info()
    assert info["ignore_case"] is info["folds_patterns"] is False
    expected = {"starts": "bytes", "keys": 13, "normalize": "none", "field_bytes": 0}
    assert expected.items() <= info.items()
    assert repr(index) == f"Index({str(Path('index').absolute())!r})"


def test_analyses(index):
    for settings in turns(READING, {"both_strands": YES + NO, "max_count": [*number(9), None]}):
        assert list(index.matches("in", 6, **settings)) == [
            sbtree.Stretch("u", 0, 0, 6, 1, [sbtree.Match("fruit", 0, 0)])
        ]
        [(name, lengths)] = index.match_lengths(Path("in"), **settings)
        assert (name, lengths.dtype, lengths.tolist()) == ("u", "int64", [6, 5, 4, 3, 2, 1, 0, 0])
    for settings in turns(READING):
        assert list(index.overlap("in", 6, **settings)) == [("u", 8, 0.75, [(0, 6)])]
        [(name, scores)] = index.score_file("in", **settings)
        assert (name, bytes(scores.symbols.tolist())) == ("u", "bananaé".encode())

    passage = pickle.loads(pickle.dumps(next(index.duplicates(3))))
    earlier = (passage.earlier_document, passage.earlier_document_number, passage.earlier_offset)
    assert isinstance(passage, sbtree.Passage) and earlier == ("fruit", 0, 1)


def test_genomes():
    Path("r.fa").write_text(">r\nGATTACACNNNNNNNN\n")
    Path("q.fa").write_text(">q\nGATTACATGATTACAGNNNNNNNN\n>p\nCCTGTAATC\n")
    twice = [("r", 0, "q", 0, 7, "+"), ("r", 0, "q", 8, 7, "+")]
    common = {"only_bases": YES, "forward_positions": YES} | MACHINE | FILES
    for wanted, other in [("mumreference", "maxmatch"), ("maxmatch", "mumreference")]:
        for settings in turns(common, {wanted: YES, other: NO}):
            mums = list(sbtree.mums("r.fa", Path("q.fa"), 7, both_strands=True, **settings))
            assert mums == [*twice, ("r", 0, "p", 8, 7, "-")]

    sbtree.build([("q", "GATTACATGATTACAGNNNNNNNNN")], "genome")
    index = Index("genome")
    assert (index.longest_repeat().length, index.longest_repeat(only_bases=True).length) == (8, 7)
    assert [repeat.length for repeat in index.repeats(7, None, only_bases=True)] == [7]


def test_tokens(tokens):
    expected = {"starts": "tokens", "token_bits": 16, "vocabulary": 5, "has_tokenizer": True}
    assert expected.items() <= tokens.info().items()
    arrays = [[1, 2], (1, 2), range(1, 3), numpy.array([1, 2]), numpy.array([1, 2], numpy.uint8)]
    for pattern in ["to be", b"to be", *arrays]:
        assert tokens.count(pattern) == tokens.count_many([pattern])[0] == 2
        assert [match.offset for match in tokens.locate(pattern)] == [0, 4]
        assert list(tokens.select([pattern], not_=[[0]])) == [("line", 0, 8)]
        assert tokens.next(pattern).symbols.tolist() == [3]
        assert tokens.score(pattern).counts.tolist() == [3, 2]
    assert {tokens.decode(ids) for ids in arrays} == {"to be"}
    assert tokens.count_many(numpy.array([[1, 2], [3, 4]])).tolist() == [2, 1]
    assert tokens.extract("line", 1, 2) == b"be or"
    for ids in [tokens.tokenize("be or"), tokens.tokenize(b"be or"), tokens.extract_ids(0, 1, 2)]:
        assert (ids.dtype, ids.tolist()) == ("uint32", [2, 3])

    following, scores = tokens.next("? to", 2, backoff=True), tokens.score("not to")
    assert [array.tolist() for array in following[:3]] == [[2, -1], [2, 1], [2 / 3, 1 / 3]]
    assert following[3:] == (1, 3)
    assert [array.tolist() for array in scores] == [[4, 1], [0, 1], [8, 1], [1, 1], [1 / 8, 1]]
    assert [array.dtype for array in following[:3]] == ["int64", "int64", "float64"]
    assert [array.dtype for array in scores] == ["int64"] * 4 + ["float64"]


def test_cleaning():
    Path("test").write_text('{"url": "t", "question": "nanas"}')
    rules = {
        "against": [*path("test"), *strings("test")],
        "against_field": ["question"],
        "against_format": ["jsonl"],
        "mode": ["cut", "CUT", None],
        "snap": ["bytes", None],
        "min_remaining": [*number(2), None],
        "force": YES,
    }
    inputs = {"inputs": [*path("in"), *strings("in")], "output": path("out")}
    for settings in turns(MACHINE, READING, rules, inputs):
        report = sbtree.clean(min_length=4, **settings)
        assert report[1:6] == (1, 1, 8, 4, 4) and report.skipped == 1
        assert report.files == [(Path("in/a.jsonl"), Path("out/a.jsonl"), *report[1:8])]
        assert b'"ba\xe9"' in Path("out/a.jsonl").read_bytes()
        assert isinstance(report.notices, list) and isinstance(report.reads + report.writes, int)


def test_notices(caplog):
    with caplog.at_level(logging.INFO, "sbtree"):
        report = sbtree.build("in", "built", **next(turns(READING, {"format": [None]})))
    assert report.notices == [record.getMessage() for record in caplog.records]
    levels = {(record.name, record.levelname) for record in caplog.records}
    assert levels == {("sbtree", "INFO"), ("sbtree", "WARNING")}


def test_exceptions(index, tokens):
    index.add([("more", "text")])
    for expected, call in [
        (sbtree.SbtreeError, index.longest_repeat),
        (OSError, lambda: sbtree.build([("a", "text" * 9999)], "other", max_disk="1K")),
        (FileExistsError, lambda: sbtree.merge(["index"], "tokens")),
        (FileExistsError, lambda: sbtree.clean("tokenizer.json", "in", 4, format="text")),
        (FileExistsError, lambda: sbtree.dask.build("in", "index")),
        (FileNotFoundError, lambda: list(index.matches("missing", 4))),
        (LookupError, lambda: index.fields(9)),
        (ValueError, lambda: Index("index", memory=1)),
        (ValueError, lambda: sbtree.build("in/a.jsonl", "other")),
        (ValueError, lambda: sbtree.build([[-1]], "other")),
        (ValueError, lambda: sbtree.clean([], "other", 4)),
        (ValueError, lambda: sbtree.mums("r", "q", maxmatch=True, mumreference=True)),
        (ValueError, lambda: index.count("(", regex=True)),
        (ValueError, lambda: index.count("a", wildcard="ab")),
        (ValueError, lambda: index.locate("a", 1, sample=1)),
        (ValueError, lambda: tokens.count([1 << 32])),
        (TypeError, lambda: sbtree.build([("a", [0.5])], "other")),
        (TypeError, lambda: sbtree.clean("in", "other", 4, unknown=1)),
        (TypeError, lambda: index.count_many("ana")),
        (TypeError, lambda: index.select("ana")),
    ]:
        with pytest.raises(expected):
            call()
    assert issubclass(sbtree.SbtreeError, Exception)


def test_dask(tokens):
    cluster = LocalCluster(
        n_workers=1,
        processes=False,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    Path("test").write_text('{"url": "t", "7": "nanas"}')
    with cluster, Client(cluster) as client:
        own = {"client": [client], "shards": [2, 1], "inputs": ["in", [Path("in")]]}
        for settings in list(turns(MACHINE, READING, own))[:2]:
            index = sbtree.dask.build(output="built", force=True, keep_fields={"year"}, **settings)
            assert index.fields("u") == {"year": 1905}
            report = sbtree.dask.clean(
                output="out", min_length=4, against="test", force=True, **settings
            )
            assert isinstance(report, sbtree.CleanReport) and report[1:6] == (1, 1, 8, 4, 4)
        for given in [index, *path("built")]:
            assert sbtree.dask.count_many(given, iter(["[bn]a"]), client=client, regex=True) == 3
        assert sbtree.dask.count_many(tokens, numpy.array([[1, 2]]), client=client) == 2
