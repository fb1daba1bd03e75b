"""Writes a JSONL corpus in every other format that sbtree reads: `CORPUS -o FOLDER`."""

import bz2
import csv
import gzip
import io
import json
import lzma
import sys
import tarfile
import zipfile
from pathlib import Path

import pyarrow
import pyarrow.parquet


def convert(corpus: Path, folder: Path) -> None:
    folder.mkdir()
    lines = corpus.read_bytes()
    texts = [json.loads(line)["text"] for line in lines.splitlines()]
    records = [{"text": text} for text in texts]
    (folder / "x.jsonl").write_bytes(lines)
    (folder / "x.jsonl.gz").write_bytes(gzip.compress(lines, 6))
    (folder / "x.jsonl.bz2").write_bytes(bz2.compress(lines))
    (folder / "x.jsonl.xz").write_bytes(lzma.compress(lines))
    (folder / "x.jsonl.zst").write_bytes(pyarrow.compress(lines, "zstd", asbytes=True))
    (folder / "x.jsonl.lz4").write_bytes(pyarrow.compress(lines, "lz4", asbytes=True))
    (folder / "x.json").write_text(json.dumps(records, indent=1))

    table = pyarrow.Table.from_pylist(records)
    pyarrow.parquet.write_table(table, folder / "x.parquet")
    with pyarrow.ipc.new_stream(folder / "x.arrow", table.schema) as stream:
        stream.write_table(table, max_chunksize=1000)
    with (folder / "x.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["id", "text"], *enumerate(texts)])

    with (
        tarfile.open(folder / "x.tar.gz", "w:gz", compresslevel=6) as tar,
        zipfile.ZipFile(folder / "x.zip", "w", zipfile.ZIP_DEFLATED) as archive,
        (folder / "x.wet.gz").open("wb") as crawl,
    ):
        for number, text in enumerate(map(str.encode, texts)):
            member = tarfile.TarInfo(str(number))
            member.size = len(text)
            tar.addfile(member, io.BytesIO(text))
            archive.writestr(str(number), text)
            headers = f"WARC/1.0\r\nWARC-Type: conversion\r\nContent-Length: {len(text)}\r\n\r\n"
            crawl.write(gzip.compress(headers.encode() + text + b"\r\n\r\n", 6))


if __name__ == "__main__":
    match sys.argv[1:]:
        case [corpus, "-o", folder]:
            convert(Path(corpus), Path(folder))
        case _:
            sys.exit(__doc__)
