"""Files that other tools wrote: pyarrow, and Python's csv, zipfile, tarfile and bz2."""

import bz2
import csv
import datetime
import io
import json
import random
import re
import tarfile
import zipfile

import pyarrow
import pyarrow.feather
import pyarrow.parquet
import pytest

import sbtree


def some_text(generator):
    return "".join(generator.choices('ab é"\\,;\t\n😀', k=generator.choice([0, 3, 40])))


def some_rows(count):
    generator = random.Random(count)

    def maybe(value):
        return None if generator.random() < 0.15 else value

    def message():
        return maybe({"role": "user", "content": maybe(some_text(generator))})

    return [
        {
            "scores": maybe([0.5] * generator.randrange(3)),
            "id": number - 5,
            "messages": maybe([message() for _ in range(generator.randrange(4))]),
            "text": maybe(some_text(generator)),
            "meta": {"url": maybe(f"u{number}"), "good": number % 3 == 0},
        }
        for number in range(count)
    ]


def chat(row):
    contents = [message["content"] for message in row["messages"] or [] if message]
    return "\n".join(content for content in contents if content is not None)


def read(inputs, folder, **settings):
    """Each document's name, text and kept fields."""
    sbtree.build(inputs, folder / "index", force=True, **settings)
    index = sbtree.Index(folder / "index")
    return [
        (own.name, index.extract(own.number).decode(), index.fields(own.number))
        for own in index.documents()
    ]


def check_table(path, rows):
    kept = ["meta", "scores", "messages[].role"]
    expected = [
        (
            str(row["id"]),
            row["text"] or "",
            {
                "meta": row["meta"],
                "scores": row["scores"] or [],
                "messages[].role": ["user" for message in row["messages"] or [] if message],
            },
        )
        for row in rows
    ]
    assert read(path, path.parent, keep_fields=kept) == expected
    chats = read(path, path.parent, field="messages[].content")
    assert [text for _, text, _ in chats] == [chat(row) for row in rows]


@pytest.mark.parametrize(
    "settings",
    [
        {"compression": "none", "use_dictionary": False, "use_compliant_nested_type": False},
        {"compression": "snappy", "write_page_checksum": True},
        {"compression": "gzip", "data_page_version": "2.0"},
        {
            "compression": "zstd",
            "use_dictionary": False,
            "column_encoding": {"text": "DELTA_BYTE_ARRAY"},
        },
        {"compression": "lz4", "dictionary_pagesize_limit": 100},
        {"compression": "brotli"},
    ],
)
def test_parquet(tmp_path, settings):
    rows = some_rows(120)
    small = {"row_group_size": 50, "data_page_size": 100, "write_batch_size": 7}
    pyarrow.parquet.write_table(
        pyarrow.Table.from_pylist(rows), tmp_path / "x", **small, **settings
    )
    check_table(tmp_path / "x", rows)


@pytest.mark.parametrize("compression", [None, "lz4", "zstd"])
@pytest.mark.parametrize("kind", ["string", "large_string", "string_view", "dictionary"])
def test_arrow(tmp_path, compression, kind):
    rows = some_rows(90)
    table = pyarrow.Table.from_pylist(rows)
    text = table["text"].dictionary_encode() if kind == "dictionary" else table["text"].cast(kind)
    table = table.set_column(3, "text", text).add_column(0, "before", text)
    options = pyarrow.ipc.IpcWriteOptions(compression=compression)
    for new in (pyarrow.ipc.new_file, pyarrow.ipc.new_stream):
        with new(tmp_path / "x", table.schema, options=options) as writer:
            writer.write_table(table.slice(3), max_chunksize=37)
        check_table(tmp_path / "x", rows[3:])


@pytest.mark.parametrize("write", [pyarrow.parquet.write_table, pyarrow.feather.write_feather])
def test_columns_of_other_types(tmp_path, write):
    instant = datetime.datetime.fromisoformat("1969-07-20T20:17:40.005+00:00")
    columns = {
        "price": pyarrow.array([1], pyarrow.decimal128(5, 2)),
        "tags": pyarrow.array([[("k", "v")]], pyarrow.map_(pyarrow.string(), pyarrow.string())),
        "pair": pyarrow.array([[1, 2]], pyarrow.list_(pyarrow.int8(), 2)),
        "empty": pyarrow.nulls(1),
        "big": pyarrow.array([2**64 - 1], pyarrow.uint64()),
        "share": pyarrow.array([0.1], pyarrow.float32()),
        "day": [instant.date()],
        "instant": [instant],
        "body": [b"bytes"],
    }
    write(pyarrow.table(columns), tmp_path / "x")
    kept = {"tags[].value": ["v"], "pair": [1, 2], "empty": None, "big": 2**64 - 1, "share": 0.1}
    kept |= {"price": "1.00", "day": "1969-07-20", "instant": "1969-07-20T20:17:40.005Z"}
    found = read(tmp_path / "x", tmp_path, field="body", keep_fields=",".join(kept))
    assert found == [(f"{tmp_path / 'x'}:1", "bytes", kept)]
    with pytest.raises(ValueError, match=r"no string column 'text'.*tags\[\].value, empty, body"):
        read(tmp_path / "x", tmp_path)
    whole = (tmp_path / "x").read_bytes()
    for length in range(8, len(whole), 97):
        (tmp_path / "cut").write_bytes(whole[:length])
        with pytest.raises(ValueError, match="cut short"):
            read(tmp_path / "cut", tmp_path, field="body")


@pytest.mark.parametrize("write", [pyarrow.parquet.write_table, pyarrow.feather.write_feather])
def test_only_the_wanted_columns_are_read(tmp_path, write):
    images = [random.Random(row).randbytes(1 << 20) for row in range(8)]
    write(pyarrow.table({"image": images, "text": ["a"] * 8}), tmp_path / "x")
    assert sbtree.build(tmp_path / "x", tmp_path / "index", memory="1MiB").reads < 100


def test_a_large_value_is_streamed_or_names_the_memory_for_it(tmp_path):
    table = pyarrow.table({"text": [" " * (12 << 20) + "end"]})
    pyarrow.feather.write_feather(table, tmp_path / "x.arrow", compression="zstd")
    pyarrow.parquet.write_table(table, tmp_path / "x.parquet")

    def length(name, memory):
        settings = {"memory": memory, "starts": "words", "force": True}
        return sbtree.build(tmp_path / name, tmp_path / "index", **settings).text_bytes

    with pytest.raises(ValueError, match="largest pages") as refusal:
        length("x.parquet", "1MiB")
    enough = re.search(r"`memory` (\w+) is enough", str(refusal.value))[1]
    assert length("x.parquet", enough) == length("x.arrow", "1MiB") == (12 << 20) + 3


def test_a_saved_dataset_is_its_rows(tmp_path):
    train = tmp_path / "saved" / "train"
    train.mkdir(parents=True)
    (train.parent / "dataset_dict.json").write_text('{"splits": ["train"]}')
    for name in ("state.json", "dataset_info.json"):
        (train / name).write_text('{\n  "features": {"text": {"dtype": "string"}}\n}')
    table = pyarrow.table({"text": ["a", "b"]})
    for name in ("data-00000-of-00001.arrow", "cache-0123456789abcdef.arrow"):
        with pyarrow.ipc.new_stream(train / name, table.schema) as writer:
            writer.write_table(table)
    assert [text for _, text, _ in read(train.parent, tmp_path)] == ["a", "b"]
    with tarfile.open(tmp_path / "saved.tar", "w") as archive:
        archive.add(train.parent, "saved")
    assert [text for _, text, _ in read(tmp_path / "saved.tar", tmp_path)] == ["a", "b"]


def test_a_list_may_span_pages_and_leave_some_empty(tmp_path):
    table = pyarrow.table({"m": [["a", "b", "c"], [], ["d"] * 700]})
    pyarrow.parquet.write_table(table, tmp_path / "x", data_page_size=1, write_batch_size=2)
    found = read(tmp_path / "x", tmp_path, field="m[]")
    assert [text for _, text, _ in found] == ["a\nb\nc", "", "\n".join("d" * 700)]


def test_an_arrow_file_is_read_by_its_footer(tmp_path):
    pyarrow.feather.write_feather(pyarrow.table({"text": ["a"]}), tmp_path / "x")
    # Polars leaves no usable message where a stream would have its schema.
    whole = (tmp_path / "x").read_bytes()
    (tmp_path / "x").write_bytes(whole[:8] + b"\4" * 8 + whole[16:])
    assert [text for _, text, _ in read(tmp_path / "x", tmp_path)] == ["a"]


@pytest.mark.parametrize("row_group_size", [40, 1000])
def test_shards_divide_a_parquet_file(tmp_path, row_group_size):
    rows = some_rows(150)
    table = pyarrow.Table.from_pylist(rows).drop_columns("id")
    small = {"row_group_size": row_group_size, "data_page_size": 100, "write_batch_size": 7}
    pyarrow.parquet.write_table(table, tmp_path / "x", **small)
    for field in ("text", "messages[].content"):
        parts = [
            read(tmp_path / "x", tmp_path, field=field, shard=own, shards=4) for own in range(4)
        ]
        assert all(36 <= len(part) <= 39 for part in parts)
        assert sum(parts, []) == read(tmp_path / "x", tmp_path, field=field)


@pytest.mark.parametrize(
    "dialect", [{}, {"delimiter": ";"}, {"dialect": "excel-tab"}, {"dialect": "unix"}]
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_csv(tmp_path, dialect, encoding):
    rows = [(str(row["id"]), row["text"] or "", chat(row)) for row in some_rows(60)]
    with (tmp_path / "x.csv").open("w", newline="", encoding=encoding) as file:
        csv.writer(file, **dialect).writerows([["A title"], [], ["Id", "Text", "chat"], *rows])
    found = read(tmp_path / "x.csv", tmp_path, field="text", keep_fields="chat")
    assert found == [(name, text, {"chat": other}) for name, text, other in rows]


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_archives_in_archives(tmp_path, method):
    noise = random.Random(1).randbytes(400_000)
    table = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table({"noise": [noise], "text": ["row"]}), table)
    with zipfile.ZipFile(tmp_path / "x.zip", "w", method) as archive:
        archive.writestr("folder/", "")
        archive.writestr("folder/a.parquet", table.getvalue())
        archive.writestr("../b.jsonl.bz2", bz2.compress(json.dumps({"text": "é"}).encode()))
        archive.writestr("c.txt.lz4", pyarrow.compress(b"plain", "lz4", asbytes=True))
    with tarfile.open(tmp_path / "x.tar.bz2", "w:bz2") as outer:
        outer.add(tmp_path / "x.zip", "x.zip")
    expected = [("folder/a.parquet:1", "row"), ("../b.jsonl.bz2:1", "é"), ("c.txt.lz4", "plain")]
    for path, root in (("x.zip", "x.zip"), ("x.tar.bz2", "x.tar.bz2/x.zip")):
        found = read(tmp_path / path, tmp_path)
        assert found == [(f"{tmp_path}/{root}/{name}", text, {}) for name, text in expected]
    assert len(read(tmp_path / "x.zip", tmp_path, include=["*.lz4", "*.bz2"], exclude="b.*")) == 1

    damaged = bytearray((tmp_path / "x.zip").read_bytes())
    damaged[200_000] ^= 1
    (tmp_path / "x.zip").write_bytes(damaged)
    with pytest.raises(ValueError, match=r"x.zip/folder/a.parquet.*damaged"):
        read(tmp_path / "x.zip", tmp_path)
    report = sbtree.build(tmp_path / "x.zip", tmp_path / "other", on_error="skip")
    assert (report.documents, report.skipped) == (2, 1)


def test_zip_members_that_cannot_be_read_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "x.zip", "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("a", "text")
    with pytest.raises(ValueError, match=r"x.zip/a.*unpack"):
        read(tmp_path / "x.zip", tmp_path)
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        archive.writestr("a", "text" * 1000)
        archive.filelist *= 50
    with pytest.raises(ValueError, match="overlap"):
        read(tmp_path / "x.zip", tmp_path)


def test_pairs_are_normalised_too(tmp_path):
    sbtree.build([("a", "cafe\u0301")], tmp_path / "index", normalize="nfc")
    index = sbtree.Index(tmp_path / "index")
    assert index.count_many(["café", "cafe\u0301", "cafe"]).tolist() == [1, 1, 0]
