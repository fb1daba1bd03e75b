"""Damage on which the Parquet parser panics."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sbtree


def test_a_caught_panic_is_an_exception_and_is_not_printed(tmp_path, capfd):
    path = tmp_path / "x.parquet"
    pq.write_table(
        pa.table({"text": ["aaa", "bbb", "aaa"]}),
        path,
        compression="none",
        use_dictionary=False,
        column_encoding="DELTA_LENGTH_BYTE_ARRAY",
    )
    # The first of three lengths becomes 63, which passes the end of the page.
    path.write_bytes(path.read_bytes().replace(b"\x80\x01\x04\x03\x06", b"\x80\x01\x04\x03\x7e"))
    with pytest.raises(ValueError, match=r"x.parquet: the Parquet file is damaged \(its parser"):
        sbtree.build(path, tmp_path / "index")
    assert "panicked" not in capfd.readouterr().err
