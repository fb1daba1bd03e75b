import bz2
import datetime
import decimal
import gzip
import json
import lzma
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sbtree

L = 12
ROWS = 150


def texts(count, seed=1):
    generator = random.Random(seed)
    phrases = ["".join(generator.choices("abcdefgh ", k=15)) for _ in range(count)]
    return ["".join(generator.choices(phrases, k=generator.randrange(4))) for _ in range(count)]


def ranges_of(documents):
    seen = set()
    for text in documents:
        ranges = []
        for start in range(len(text) - L + 1):
            if text[start : start + L] not in seen:
                seen.add(text[start : start + L])
            elif ranges and start <= ranges[-1][1]:
                ranges[-1][1] = start + L
            else:
                ranges.append([start, start + L])
        yield ranges


def without(text, ranges, offset=0):
    kept = (c for at, c in enumerate(text, offset) if not any(a <= at < b for a, b in ranges))
    return "".join(kept)


def strings_of(row, field):
    """The dictionaries that hold the row's text, and its key there."""
    holders = {"text": [row], "meta.body": [row["meta"]], "turns[].said": row["turns"] or []}[field]
    key = field.rpartition(".")[2]
    return [holder for holder in holders if holder and holder[key] is not None], key


def expected_rows(table, field, mode):
    rows = table.to_pylist()
    found = [strings_of(row, field) for row in rows]
    joined = ["\n".join(holder[key] for holder in holders) for holders, key in found]
    for row, (holders, key), text, ranges in zip(
        rows, found, joined, ranges_of(joined), strict=True
    ):
        if mode == "mark":
            yield row | {"remove_ranges": ranges}
        elif not ranges or (mode == "cut" and without(text, ranges)):
            offset = 0
            for holder in holders:
                length = len(holder[key])
                holder[key] = without(holder[key], ranges, offset)
                offset += length + 1
            yield row


def table_of(string, extra=()):
    generator = random.Random(2)
    pool = iter(texts(8 * ROWS, seed=3)[::-1])

    def column(make, kind):
        return pa.array([None if generator.random() < 0.1 else make(n) for n in range(ROWS)], kind)

    def said():
        return None if generator.random() < 0.1 else next(pool)

    turn = pa.struct([("who", pa.int8()), ("said", string)])
    columns = {
        "id": pa.array(range(ROWS), pa.uint32()),
        "flag": column(lambda n: n % 3 == 0, pa.bool_()),
        "meta": column(
            lambda n: {"n": n, "body": said()}, pa.struct({"n": pa.int64(), "body": string})
        ),
        "text": pa.array([text or None for text in texts(ROWS)], string),
        "turns": column(
            lambda n: [{"who": k, "said": said()} for k in range(n % 4)], pa.large_list(turn)
        ),
        "when": column(lambda n: datetime.datetime(2020, 1, 1 + n % 28), pa.timestamp("ms", "UTC")),
        "price": column(lambda n: decimal.Decimal(n) / 4, pa.decimal128(20, 2)),
        "pair": pa.array([[n, n / 2] for n in range(ROWS)], pa.list_(pa.float32(), 2)),
        "tags": column(
            lambda n: [("k", [n] * (n % 3))], pa.map_(pa.string(), pa.list_(pa.int16()))
        ),
        "kind": column(lambda n: "xyz"[n % 3], pa.string()).dictionary_encode(),
        "raw": column(lambda n: bytes([n] * 3), pa.binary(3)),
        "nothing": pa.nulls(ROWS),
    }
    return pa.table(columns | dict(extra)).replace_schema_metadata({"licence": "open"})


def write_arrow(opener, compression):
    def write(table, path):
        options = pa.ipc.IpcWriteOptions(compression=compression)
        with opener(path, table.schema, options=options) as writer:
            writer.write_table(table, max_chunksize=41)

    return write


def write_parquet(**settings):
    return lambda table, path: pq.write_table(table, path, row_group_size=41, **settings)


def read_file(path):
    return pa.ipc.open_file(path).read_all()


def read_stream(path):
    return pa.ipc.open_stream(path).read_all()


WRITERS = {
    "snappy.parquet": (pa.string(), write_parquet(data_page_size=200), pq.read_table),
    "zstd.parquet": (
        pa.large_string(),
        write_parquet(compression="zstd", data_page_version="2.0"),
        pq.read_table,
    ),
    "plain.arrow": (pa.string(), write_arrow(pa.ipc.new_stream, None), read_stream),
    "lz4.feather": (pa.large_string(), write_arrow(pa.ipc.new_file, "lz4"), read_file),
    "views.arrow": (pa.string_view(), write_arrow(pa.ipc.new_file, "zstd"), read_file),
}


@pytest.mark.parametrize("field", ["text", "meta.body", "turns[].said"])
@pytest.mark.parametrize("mode", ["cut", "mark", "drop"])
@pytest.mark.parametrize("name", WRITERS)
def test_tables_keep_their_schema_and_all_other_values(tmp_path, name, mode, field):
    string, write, read = WRITERS[name]
    write(table_of(string), tmp_path / name)
    before = read(tmp_path / name)
    report = sbtree.clean(tmp_path / name, tmp_path / "out", L, mode=mode, field=field)
    after = read(tmp_path / "out" / name)
    after.validate(full=True)
    assert after.to_pylist() == list(expected_rows(before, field, mode))
    assert (report.records_in, report.records_out) == (ROWS, len(after)) and report.range_bytes
    own = after.drop_columns("remove_ranges") if mode == "mark" else after
    assert own.schema.equals(before.schema, check_metadata=True)
    if name.endswith("parquet"):
        old, new = (
            pq.read_metadata(path / name).row_group(0) for path in [tmp_path, tmp_path / "out"]
        )
        assert new.column(0).compression == old.column(0).compression and new.column(0).is_stats_set


@pytest.mark.parametrize("name", WRITERS)
def test_a_table_may_lose_all_its_rows_or_none(tmp_path, name):
    string, write, read = WRITERS[name]
    (tmp_path / "in").mkdir()
    table = (
        table_of(string)
        .slice(0, 3)
        .set_column(3, "text", pa.array(["a" * L, "b" * L, "c" * L], string))
    )
    for copy in "12":
        write(table, tmp_path / "in" / (copy + name))
    sbtree.clean(tmp_path / "in", tmp_path / "out", L)
    first, second = (read(tmp_path / "out" / (copy + name)) for copy in "12")
    assert first.equals(read(tmp_path / "in" / ("1" + name)))
    assert len(second) == 0 and second.schema == first.schema


def test_what_arrow_cannot_lose_is_refused_by_name(tmp_path):
    write = write_arrow(pa.ipc.new_file, None)
    write(pa.table({"text": pa.array(["a" * 20]).dictionary_encode()}), tmp_path / "a.arrow")
    with pytest.raises(ValueError, match="a.arrow.*dictionary"):
        sbtree.clean(tmp_path / "a.arrow", tmp_path / "out", L)
    sbtree.clean(tmp_path / "a.arrow", tmp_path / "out", L, mode="mark")
    with pytest.raises(ValueError, match="remove_ranges"):
        sbtree.clean(tmp_path / "out", tmp_path / "again", L, mode="mark")


def lz4_open(path, mode):
    return (pa.output_stream if "w" in mode else pa.input_stream)(path, compression="lz4")


def zstd_open(path, mode):
    return (pa.output_stream if "w" in mode else pa.input_stream)(path, compression="zstd")


def test_each_file_is_compressed_as_it_was(tmp_path):
    openers = {"bz2": bz2.open, "gz": gzip.open, "lz4": lz4_open, "xz": lzma.open, "zst": zstd_open}
    documents = texts(50 * len(openers))
    (tmp_path / "in").mkdir()
    for number, (ending, opener) in enumerate(openers.items()):
        with opener(tmp_path / f"in/a.jsonl.{ending}", "wb") as file:
            for text in documents[50 * number :][:50]:
                file.write(json.dumps({"text": text}).encode() + b"\n")
    report = sbtree.clean(tmp_path / "in", tmp_path / "out", L, min_remaining=0, memory="64MiB")
    lines = []
    for file, opener in zip(report.files, openers.values(), strict=True):
        with opener(file.output, "rb") as stream:
            lines += stream.read().splitlines()
    assert [json.loads(line)["text"] for line in lines] == list(
        map(without, documents, ranges_of(documents))
    )


def test_a_test_set_may_be_of_another_kind(tmp_path):
    (tmp_path / "a.jsonl").write_text('{"text": "what is the answer?"}\n{"text": "or else"}\n' * 2)
    (tmp_path / "test.csv").write_text("question,n\nsay what is the answer,1\n")
    settings = {"against": [tmp_path / "test.csv"], "against_field": "question", "mode": "drop"}
    sbtree.clean(tmp_path / "a.jsonl", tmp_path / "out", L, **settings)
    assert (tmp_path / "out/a.jsonl").read_text() == '{"text": "or else"}\n' * 2
    with pytest.raises(FileExistsError):
        sbtree.clean(tmp_path / "a.jsonl", tmp_path / "out", L)
    with pytest.raises(ValueError, match="against"):
        sbtree.clean(tmp_path / "a.jsonl", tmp_path / "none", L, against=[])


def test_items_that_are_not_checked_are_counted(tmp_path, caplog):
    corpus, tests = tmp_path / "a.txt", tmp_path / "t.jsonl"
    corpus.write_bytes("un café crème, s'il vous plaît".encode("latin1"))
    tests.write_text('{"text": "café"}\n{"text": "un café crème"}\n{broken\n', "utf-8")
    settings = {"encoding": "latin1", "against_encoding": "utf-8", "on_error": "skip"}
    report = sbtree.clean(corpus, tmp_path / "out", L, against=tests, **settings)
    assert (report.test_items, report.too_short, report.skipped_tests) == (2, 1, 1)
    assert (report.range_bytes, report.records_with_test_data, len(report)) == (15, 0, 12)
    assert "1 of 2 test items was too short" in caplog.text

    caplog.clear()
    sbtree.build(corpus, tmp_path / "index", encoding="latin1")
    found = list(sbtree.Index(tmp_path / "index").overlap(tests, L, on_error="skip"))
    assert [(own.share, own.too_short) for own in found] == [(0, True), (1, False)]
    assert "1 of 2 test items was too short" in caplog.text


def test_duplicates_say_where_the_first_copy_is(tmp_path):
    sbtree.build([("a", "to be or not")], tmp_path / "index")
    index = sbtree.Index(tmp_path / "index")
    index.add([("b", "or not")])
    [cut] = index.duplicates(5)
    assert (cut, cut.earlier_document, cut.earlier_offset) == (("b", 1, 0, 6), "a", 6)


def test_a_list_column_with_empty_pages_loses_rows(tmp_path):
    table = pa.table({"text": ["the very same text"] * 2 + list("abcd"), "list": [[1, 2, 3]] * 6})
    small = {"data_page_size": 50, "write_batch_size": 2, "compression": "none"}
    pq.write_table(table, tmp_path / "a.parquet", **small)
    sbtree.clean(tmp_path / "a.parquet", tmp_path / "out", L)
    assert pq.read_table(tmp_path / "out/a.parquet") == table.take([0, 2, 3, 4, 5])


def test_a_long_list_is_counted_in_memory(tmp_path):
    table = pa.table({"text": ["the very same text"] * 2, "list": [[0] * 10**6, []]})
    pq.write_table(table, tmp_path / "a.parquet")
    with pytest.raises(ValueError, match="its longest list: `memory`"):
        sbtree.clean(tmp_path / "a.parquet", tmp_path / "out", L, memory="16MiB")


def test_a_table_without_the_field_is_skipped(tmp_path):
    (tmp_path / "in").mkdir()
    pq.write_table(pa.table({"text": ["kept"]}), tmp_path / "in/a.parquet")
    pq.write_table(pa.table({"other": ["lost"]}), tmp_path / "in/b.parquet")
    assert sbtree.clean(tmp_path / "in", tmp_path / "out", L, on_error="skip").skipped == 1
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a.parquet"]
