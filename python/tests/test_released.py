"""What version 0.1.0 promised. If a change needs an edit here, it breaks users.

Sizes of files, counts of transfers and the format version of a new index are no promise.
"""

import inspect
import pickle

import numpy
import pytest
from distributed import Client, LocalCluster

import sbtree
import sbtree.dask
from sbtree import Index

DOCUMENTS = [("fruit", "banana"), ("scarf", b"bandana")]

FIELDS = {
    sbtree.BuildReport: "algorithm documents text_bytes index_bytes reads writes notices",
    sbtree.Document: "name number length",
    sbtree.Match: "document document_number offset strand mismatches",
    sbtree.Mum: "reference reference_offset query query_offset length strand",
    sbtree.Overlap: "document length share ranges",
    sbtree.Passage: "document document_number start end",
    sbtree.Repeat: "length occurrence_count occurrences",
}

SIGNATURES = {
    sbtree.build: lambda inputs, output, **settings: None,
    sbtree.merge: lambda inputs, output, *, force=False, **settings: None,
    sbtree.mums: lambda reference, query, min_length=20, *, both_strands=False, **settings: None,
    sbtree.dask.build: lambda inputs, output, *, client=None, shards=None, force=False, **_: None,
    sbtree.dask.count_many: lambda index, patterns, *, client=None, **rules: None,
    sbtree.Match: lambda document, document_number, offset, strand="+", mismatches=0: None,
    Index: lambda path, **settings: None,
    Index.add: lambda self, inputs, **settings: None,
    Index.common: lambda self, min_docs=None, limit=100: None,
    Index.count: lambda self, pattern, **rules: None,
    Index.count_many: lambda self, patterns, **rules: None,
    Index.duplicates: lambda self, min_length: None,
    Index.extract: lambda self, document, start=0, length=None: None,
    Index.lce: lambda self, document, offset, other, other_offset: None,
    Index.locate: lambda self, pattern, limit=None, **rules: None,
    Index.longest_repeat: lambda self, limit=100: None,
    Index.overlap: lambda self, test_set, min_length, **settings: None,
    Index.remove: lambda self, names: None,
    Index.repeats: lambda self, min_length, limit=100: None,
}


@pytest.fixture
def index(tmp_path):
    sbtree.build(DOCUMENTS, tmp_path / "index")
    return Index(tmp_path / "index")


@pytest.fixture
def machine(tmp_path):
    return {"memory": "1MiB", "threads": 2, "tmp_dir": tmp_path, "io": "buffered"}


def test_names_and_fields():
    others = {"Index", "SbtreeError", "build", "merge", "mums"}
    assert {result.__name__ for result in FIELDS} | others <= set(sbtree.__all__)
    assert {"build", "count_many"} <= set(sbtree.dask.__all__)
    # Users unpack these tuples, so even one more field breaks them.
    for result, fields in FIELDS.items():
        assert result._fields == tuple(fields.split())


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda function: function.__qualname__)
def test_signature(function):
    current = inspect.signature(function).parameters
    released = inspect.signature(SIGNATURES[function]).parameters
    for place, old in enumerate(released.values()):
        if old.kind is old.VAR_KEYWORD:
            assert any(new.kind is old.kind for new in current.values())
            continue
        assert current[old.name].default == old.default or old.default is old.empty
        if old.kind is old.POSITIONAL_OR_KEYWORD:
            assert (list(current)[place], current[old.name].kind) == (old.name, old.kind)
    for new in current.values():
        assert new.name in released or new.default is not new.empty or new.kind is new.VAR_KEYWORD


def test_building_and_changing(tmp_path, machine):
    file, path = tmp_path / "in.jsonl", tmp_path / "index"
    file.write_bytes(b'{"url": "fruit", "body": "Banan\xe9"}')
    reading = {"format": "jsonl", "field": "body", "id_field": "url", "encoding": "latin1"}
    layout = {"block_size": 512, "algorithm": "dc3", "ignore_case": True}
    report = sbtree.build(file, path, force=True, **layout, **reading, **machine)
    assert report[:3] == ("dc3", 1, 7) and isinstance(report.notices, list)

    index = Index(path, cache="4KiB", **machine)
    assert index.add(DOCUMENTS[1:]).documents == 1
    assert index.count("BAN") == 2
    assert Index(path, segment=1).count("ban") == 1
    assert next(index.overlap(file, 4, **reading)) == ("fruit", 7, 1.0, [(0, 7)])

    earlier = pickle.loads(pickle.dumps(index))
    assert sbtree.merge([path, path], path, force=True, **machine) is None
    earlier.reopen()
    assert (earlier.path, earlier.info()["documents"]) == (path, 4)
    assert earlier.remove("scarf") == 2
    earlier.compact()
    earlier.verify()
    assert earlier.info()["segments"] == 1
    assert sbtree.build([file], tmp_path / "shard", shard=0, shards=1, **reading).documents == 1


def test_searching(index):
    assert index.count("ana") == index.count(b"ana") == 3
    counts = index.count_many(["ana", b"x"])
    assert (counts.dtype, counts.tolist()) == (numpy.int64, [3, 0])
    assert index.count("ana", word=True) == 0
    assert index.count("t", both_strands=True) == 6
    assert index.count("ban?", wildcard="?") == index.count("ban?", wildcard=b"?") == 2
    assert next(index.locate("bend", mismatches=1)) == ("scarf", 1, 0, "+", 1)
    assert [match.offset for match in index.locate("ana", 2)] == [1, 3]
    assert list(index.documents()) == [("fruit", 0, 6), ("scarf", 1, 7)]
    assert (index.extract("scarf", 1, 3), index.extract(0)) == (b"and", b"banana")

    info = "format_version documents text_bytes index_bytes block_size height segments"
    stats = "queries reads writes node_reads text_reads cache_hits"
    assert all(isinstance(index.info()[key], int) for key in info.split())
    assert all(isinstance(index.stats()[key], int) for key in stats.split())


def test_analyses(index, tmp_path, machine):
    assert index.longest_repeat(1) == (3, 3, [sbtree.Match("fruit", 0, 1)])
    assert [repeat[:2] for repeat in index.repeats(3)] == [(3, 3), (3, 2)]
    assert index.common().length == index.common(2).length == 3
    assert next(index.duplicates(3)) == ("fruit", 0, 3, 6)
    assert index.lce("fruit", 0, 1, 0) == 3

    reference, query = tmp_path / "reference.fa", tmp_path / "query.fa"
    reference.write_text(">r\nCCGATTACACC\n")
    query.write_text(">q\nTGATTACAT\n")
    mums = sbtree.mums(reference, query, 7, both_strands=True, **machine)
    assert list(mums) == [("r", 2, "q", 1, 7, "+")]


def test_exceptions(index, tmp_path):
    with pytest.raises(sbtree.SbtreeError):
        Index(tmp_path)
    with pytest.raises(FileExistsError):
        sbtree.build(DOCUMENTS, index.path)
    with pytest.raises(FileNotFoundError):
        sbtree.build(tmp_path / "missing", tmp_path / "other")
    with pytest.raises(LookupError):
        index.extract("missing")
    with pytest.raises(ValueError, match="memory"):
        Index(index.path, memory="much")
    with pytest.raises(TypeError):
        index.count("ana", unknown=1)


def test_dask(tmp_path):
    files = [tmp_path / "fruit", tmp_path / "scarf"]
    files[0].write_text("banana")
    files[1].write_text("bandana")
    cluster = LocalCluster(
        n_workers=1,
        processes=False,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        index = sbtree.dask.build(files, tmp_path / "index", client=client, shards=2, memory="1MiB")
        counts = sbtree.dask.count_many(index, ["ana", "banana"], client=client, word=True)
    assert index.info()["segments"] == 2
    assert counts.tolist() == [0, 1]
