"""Parquet and Arrow against pyarrow and pandas: types, old writers, and what `clean` keeps."""

import datetime
import decimal
import struct
import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

import sbtree

TEXTS = ["one", "two", "one"]
V4 = pa.ipc.MetadataVersion.V4


def read(path, **settings):
    """Each document's name, text and kept fields."""
    sbtree.build(path, path.parent / "index", force=True, **settings)
    index = sbtree.Index(path.parent / "index")
    return [
        (own.name, index.extract(own.number).decode(), index.fields(own.number))
        for own in index.documents()
    ]


def texts(path):
    return [text for _, text, _ in read(path)]


def stream_of(table, **options):
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=3)
    return sink.getvalue().to_pybytes()


def write_stream(table, path, **options):
    path.write_bytes(stream_of(table, **options))


def read_stream(path):
    return pa.ipc.open_stream(path).read_all()


def cleaned(path, **settings):
    """The copy, which lacks each row whose text an earlier one has."""
    sbtree.clean(path, path.parent / "out", 3, **settings)
    return path.parent / "out" / path.name


def replaced(whole, old, new):
    assert whole.count(old) == 1
    return whole.replace(old, new)


UUID = uuid.UUID("00112233-4455-6677-8899-aabbccddeeff")
LONG = "-" + "1234567890" * 6 + ".50"
SCALARS = [
    (True, pa.bool_(), True),
    (np.float16(-1.5), pa.float16(), -1.5),
    (decimal.Decimal("-0.05"), pa.decimal32(5, 2), "-0.05"),
    (decimal.Decimal(2**100), pa.decimal128(38, 0), str(2**100)),
    (decimal.Decimal(LONG), pa.decimal256(70, 2), LONG),
    (datetime.date(1969, 7, 20), pa.date32(), "1969-07-20"),
    (-1, pa.timestamp("ns"), "1969-12-31T23:59:59.999999999"),
    (1500, pa.timestamp("ms", "UTC"), "1970-01-01T00:00:01.500Z"),
    (3_723_004, pa.time32("ms"), "01:02:03.004"),
    (86_399_000_000_001, pa.time64("ns"), "23:59:59.000000001"),
    (UUID.bytes, pa.uuid(), str(UUID)),
    (b"\x00\xfe\x10", pa.binary(3), "00fe10"),
]
ARROW_SCALARS = [
    (-90_500, pa.duration("ms"), "-PT90.5S"),
    ((14, -3, 10**9), pa.month_day_nano_interval(), "P14M-3DT1S"),
]


def write_old_parquet(table, path):
    is_naive = table["id"].type == pa.timestamp("ns")
    old = {"use_deprecated_int96_timestamps": is_naive, "store_decimal_as_integer": True}
    pq.write_table(table, path, use_dictionary=False, store_schema=False, **old)


@pytest.mark.parametrize("write", [pq.write_table, write_old_parquet, write_stream])
def test_any_scalar_is_a_name_and_can_be_kept(tmp_path, write):
    path = tmp_path / "x"
    for value, kind, spelt in SCALARS + ARROW_SCALARS * (write is write_stream):
        write(pa.table({"id": pa.array([None, value], kind), "text": ["a", "b"]}), path)
        expected = [(f"{path}:1", "a", {"id": None})]
        expected += [("true" if spelt is True else str(spelt), "b", {"id": spelt})]
        assert read(path, keep_fields="id") == expected


@pytest.mark.parametrize("options", [{"metadata_version": V4}, {}, {"compression": "zstd"}])
def test_arrow_columns_that_are_not_read_are_passed(tmp_path, options):
    kinds, numbers = pa.array([0, 0, 0], pa.int8()), pa.array([0, 1, 2], pa.int32())
    columns = {
        "sparse": pa.UnionArray.from_sparse(kinds, [numbers]),
        "dense": pa.UnionArray.from_dense(kinds, numbers, [numbers]),
        "runs": pa.RunEndEncodedArray.from_arrays([3], ["a"]),
        "views": pa.array([[1], None, []], pa.list_view(pa.int8())),
        "coded": pa.DictionaryArray.from_arrays(kinds, pa.array([["a"]])),
        "n" * 5000: [dict.fromkeys(map(str, range(99)), 1)] * 3,
    }
    table = pa.table(columns | {"text": TEXTS})
    write_stream(table, tmp_path / "x", **options)
    assert texts(tmp_path / "x") == TEXTS
    assert read_stream(cleaned(tmp_path / "x", mode="mark")).drop_columns("remove_ranges") == table


def test_integers_of_128_bits(tmp_path):
    # Polars writes them, and pyarrow does not. They lie as decimals do.
    numbers = [-(2**100), 7, 2**70]
    wide = pa.array(map(decimal.Decimal, numbers), pa.decimal128(38, 0))
    narrow = pa.table({"id": pa.array([0] * 3, pa.int16()), "text": TEXTS}).schema.serialize()
    head = replaced(
        narrow.to_pybytes(), b"\1" + struct.pack("<i", 16), b"\1" + struct.pack("<i", 128)
    )
    (tmp_path / "x").write_bytes(head + pa.record_batch({"id": wide, "text": TEXTS}).serialize())
    named = [(str(number), text, {}) for number, text in zip(numbers, TEXTS, strict=True)]
    assert read(tmp_path / "x") == named
    assert read(cleaned(tmp_path / "x")) == named[:2]


def test_a_stream_from_before_the_continuation_mark_is_known_by_its_bytes(tmp_path):
    table = pa.table({"text": TEXTS})
    write_stream(table, tmp_path / "x", use_legacy_format=True, metadata_version=V4)
    assert texts(tmp_path / "x") == TEXTS
    assert read_stream(cleaned(tmp_path / "x")) == table[:2]


def table_places(message, table):
    """Where a FlatBuffers table lists the places of its members."""
    return table - struct.unpack_from("<i", message, table)[0] + 4


def follow(message, table, member):
    at = table + struct.unpack_from("<H", message, table_places(message, table) + 2 * member)[0]
    return at + struct.unpack_from("<I", message, at)[0]


def test_a_big_endian_stream(tmp_path):
    table = pa.table({"id": pa.array([1, 258, -3], pa.int64()), "text": TEXTS})
    head = bytearray(table.schema.with_metadata({"big": "\0\0\1\0"}).serialize())
    schema = follow(head, 8 + struct.unpack_from("<I", head, 8)[0], 2)
    # The schema's first member, its byte order, is made to lie where the note has a 1.
    one = head.index(b"\4\0\0\0\0\0\1\0") + 6
    struct.pack_into("<H", head, table_places(head, schema), one - schema)
    batch = table.to_batches()[0].serialize().to_pybytes()
    for form, numbers in (("3q", (1, 258, -3)), ("4i", (0, 3, 6, 9))):
        batch = replaced(batch, *(struct.pack(order + form, *numbers) for order in "<>"))
    (tmp_path / "x").write_bytes(head + batch)
    assert read_stream(tmp_path / "x") == table
    assert read(tmp_path / "x") == [("1", "one", {}), ("258", "two", {}), ("-3", "one", {})]
    with pytest.raises(ValueError, match="big-endian"):
        cleaned(tmp_path / "x")


def test_a_codec_that_is_only_in_a_note(tmp_path):
    batch, sink = pa.record_batch({"text": TEXTS}), pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(metadata_version=V4, compression="zstd")
    with pa.ipc.new_stream(sink, batch.schema, options=options) as writer:
        writer.write_batch(batch, custom_metadata={"ARROW:experimental_compression": "ZSTD"})
    whole = bytearray(sink.getvalue())
    start = 16 + struct.unpack_from("<I", whole, 4)[0]
    description = follow(whole, start + struct.unpack_from("<I", whole, start)[0], 2)
    struct.pack_into("<H", whole, table_places(whole, description) + 2 * 3, 0)
    (tmp_path / "x").write_bytes(whole)
    assert texts(tmp_path / "x") == read_stream(tmp_path / "x")["text"].to_pylist() == TEXTS
    assert read_stream(cleaned(tmp_path / "x"))["text"].to_pylist() == TEXTS[:2]


def test_parquet_that_starts_with_an_encrypted_column_is_no_text(tmp_path):
    (tmp_path / "x").write_bytes(b"PARE\x80" + bytes(40) + b"PARE")
    with pytest.raises(ValueError, match="encrypted Parquet"):
        read(tmp_path / "x")


# Thrift's compact form. A struct is a dictionary by (number, kind), and a list is (kind, elements).
I32, I64, BINARY, LIST, STRUCT = 5, 6, 8, 9, 12


def take_varint(source):
    byte = next(source)
    return byte if byte < 128 else byte - 128 + 128 * take_varint(source)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number // 128)


def decode(source, kind):
    if kind == BINARY:
        return bytes(next(source) for _ in range(take_varint(source)))
    if kind == LIST:
        length, kind = divmod(next(source), 16)
        length = take_varint(source) if length == 15 else length
        return kind, [decode(source, kind) for _ in range(length)]
    if kind != STRUCT:
        return take_varint(source) // 2 if kind > 2 else None
    members, number = {}, 0
    while head := next(source):
        number = number + head // 16 if head > 15 else take_varint(source) // 2
        members[number, head % 16] = decode(source, head % 16)
    return members


def encode(value, kind):
    if kind == BINARY:
        return varint(len(value)) + value
    if kind == LIST:
        kind, elements = value
        head = bytes([0xF0 + kind]) + varint(len(elements))
        return head + b"".join(encode(own, kind) for own in elements)
    if kind != STRUCT:
        return varint(2 * value) if kind > 2 else b""
    members = (bytes([k]) + varint(2 * n) + encode(own, k) for (n, k), own in value.items())
    return b"".join(members) + b"\0"


class Parquet:
    """A file of the columns `other` and `text`, whose footer is changed within a `with`."""

    def __init__(self, path, other=(1, 2, 3), **settings):
        table = pa.table({"other": other, "text": TEXTS})
        pq.write_table(table, path, store_schema=False, **settings)
        whole = path.read_bytes()
        start = len(whole) - 8 - int.from_bytes(whole[-8:-4], "little")
        self.path, self.pages = path, bytearray(whole[:start])
        self.footer = decode(iter(whole[start:]), STRUCT)
        self.other_type = self.footer[2, LIST][1][1]
        self.chunks = self.footer[4, LIST][1][0][1, LIST][1]
        self.other, self.text = (chunk[3, STRUCT] for chunk in self.chunks)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        footer = encode(self.footer, STRUCT)
        self.path.write_bytes(self.pages + footer + struct.pack("<I", len(footer)) + b"PAR1")

    def header_at(self, start):
        """A page's header, and where it ends."""
        source = iter(self.pages[start:])
        return decode(source, STRUCT), len(self.pages) - len(list(source))


def check_as_pyarrow(path):
    table = pq.read_table(path)
    assert texts(path) == table["text"].to_pylist() == TEXTS
    assert pq.read_table(cleaned(path)) == table[:2]
    marked = cleaned(path.rename(path.parent / "y"), mode="mark", force=True)
    assert pq.read_table(marked).drop_columns("remove_ranges") == table


def test_a_footer_with_private_members_and_a_dictionary_at_zero(tmp_path):
    with Parquet(tmp_path / "x", use_dictionary=False) as file:
        file.text |= {(11, I64): 0, (15, LIST): (STRUCT, [{(1, I32): 7}])}
    check_as_pyarrow(tmp_path / "x")


def test_old_parquet_mr_left_a_header_out_of_its_sizes(tmp_path):
    with Parquet(tmp_path / "x", data_page_version="1.0") as file:
        file.footer[6, BINARY] = b"parquet-mr version 1.2.8"
        for chunk in (file.other, file.text):
            start = chunk[9, I64] = chunk.pop((11, I64))
            chunk[7, I64] -= file.header_at(start)[1] - start
    check_as_pyarrow(tmp_path / "x")


def test_old_parquet_cpp_called_compressed_pages_plain(tmp_path):
    settings = {"data_page_version": "2.0", "use_dictionary": False, "write_statistics": False}
    with Parquet(tmp_path / "x", [7] * 3, compression="snappy", **settings) as file:
        file.footer[6, BINARY] = b"parquet-cpp version 1.5.1-SNAPSHOT"
        for chunk in (file.other, file.text):
            header, end = file.header_at(chunk[9, I64])
            inner, page = header[8, STRUCT], file.pages[end : end + header[3, I32]]
            levels, values = page[: inner[5, I32]], page[inner[5, I32] :]
            if (7, 2) in inner:
                values = pa.compress(values, "snappy", asbytes=True)
            inner.pop((7, 1), None)
            inner[7, 2], header[3, I32] = None, len(levels + values)
            page = encode(header, STRUCT) + levels + values
            chunk[9, I64], chunk[7, I64] = len(file.pages), len(page)
            file.pages += page
    check_as_pyarrow(tmp_path / "x")


def test_a_logical_type_overrules_the_older_members(tmp_path):
    prices = [decimal.Decimal("1.25")] * 3
    with Parquet(tmp_path / "x", prices) as file:
        del file.other_type[7, I32], file.other_type[8, I32]
    assert read(tmp_path / "x", keep_fields="other")[0][2] == {"other": "1.25"}
    check_as_pyarrow(tmp_path / "x")


def test_an_unknown_logical_type_is_read_as_its_physical_one(tmp_path):
    with Parquet(tmp_path / "x") as file:
        file.other_type[10, STRUCT] = {(999, STRUCT): {}}
    assert read(tmp_path / "x", keep_fields="other")[2][2] == {"other": 3}
    with pytest.raises(ValueError, match="'other' is of a type that cannot be copied"):
        cleaned(tmp_path / "x")


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        (lambda file: file.other.update({(4, I32): 99}), "damaged"),
        (lambda file: file.other_type.update({(6, I32): 99}), "type that cannot be kept"),
        (lambda file: file.other_type.update({(1, I32): 99}), "type that cannot be kept"),
        (lambda file: file.chunks[0].update({(8, STRUCT): {}}), "'other' is encrypted"),
        (lambda file: file.chunks[0].pop((3, STRUCT)), "damaged"),
    ],
)
def test_only_a_wanted_parquet_column_is_refused(tmp_path, change, refusal):
    with Parquet(tmp_path / "x") as file:
        change(file)
    assert texts(tmp_path / "x") == TEXTS
    with pytest.raises(ValueError, match=refusal):
        read(tmp_path / "x", keep_fields="other")
    with pytest.raises(ValueError, match="cannot be copied|encrypted|damaged"):
        cleaned(tmp_path / "x")


@pytest.mark.parametrize("write", [pq.write_table, write_stream])
def test_metadata_of_any_bytes_is_passed(tmp_path, write):
    write(pa.table({"text": TEXTS}, metadata={"model": b"\x80\xff"}), tmp_path / "x")
    assert texts(tmp_path / "x") == TEXTS
    with pytest.raises(ValueError, match="cannot be copied"):
        cleaned(tmp_path / "x")


FORMATS = [
    (lambda table, path: pq.write_table(table, path, row_group_size=3), pq.read_table),
    (lambda table, path: pa.feather.write_feather(table, path, chunksize=3), pa.feather.read_table),
    (write_stream, read_stream),
]
# The second group of three leaves, and the start of the third.
REPEATS = ["aaa", "bbb", "ccc", "aaa", "bbb", "ccc", "aaa", "ddd", "eee", "fff"]


@pytest.mark.parametrize(("write", "load"), FORMATS)
@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(100, 110, name="doc"),
        pd.RangeIndex(10, name="text"),
        pd.RangeIndex(7, -13, -2),
    ],
)
def test_clean_keeps_categories_and_a_range_index(tmp_path, write, load, index):
    grades = ["high", None, "mid", "low", "low", "low", "low", "high", "mid", "high"]
    grade = pd.Categorical(grades, ["unused", "low", "mid", "high"], ordered=True)
    frame = pd.DataFrame({"text": REPEATS, "grade": grade}, index=index)
    write(pa.Table.from_pandas(frame), tmp_path / "x")
    after = load(cleaned(tmp_path / "x")).to_pandas()
    pd.testing.assert_frame_equal(after, frame.drop_duplicates("text"))


@pytest.mark.parametrize(("write", "load"), FORMATS)
@pytest.mark.parametrize("case", ["plain", "stale", "marked"])
def test_clean_adds_no_index_without_need(tmp_path, write, load, case):
    index = pd.RangeIndex(10, name=None if case == "plain" else "doc")
    table = pa.Table.from_pandas(pd.DataFrame({"text": REPEATS}, index=index))
    write(table[:9] if case == "stale" else table, tmp_path / "x")
    after = load(cleaned(tmp_path / "x", mode="mark" if case == "marked" else "cut"))
    assert after.column_names == ["text"] + ["remove_ranges"] * (case == "marked")
    assert after.schema.metadata == table.schema.metadata


@pytest.mark.parametrize("count", [3, 9000])
def test_clean_keeps_the_dictionaries_of_parquet_without_pandas(tmp_path, count):
    names = pa.array([f"name {number}" for number in range(count, 0, -1)])
    coded = pa.DictionaryArray.from_arrays([count - 1, None, 0, 1], names, ordered=True)
    nested = pa.ListArray.from_arrays([0, 1, 3, 4], coded)
    text = pa.array(["a secret", "two", "a secret"]).dictionary_encode()
    table = pa.table({"flat": coded[:3], "nested": nested, "text": text})
    pq.write_table(table, tmp_path / "x", compression="none")
    (tmp_path / "test").write_text("secret")
    copy = cleaned(tmp_path / "x", against=tmp_path / "test", mode="drop")
    after = pq.read_table(copy)
    assert after.to_pylist() == table[1:2].to_pylist() and after.schema == table.schema
    assert after["flat"].chunk(0).dictionary == after["nested"].chunk(0).values.dictionary == names
    assert b"secret" not in copy.read_bytes()
