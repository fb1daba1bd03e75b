"""Drives Lance's FM index for the benchmark: `build CORPUS -o INDEX` or `count INDEX PHRASES`."""

import sys
from itertools import islice

import lance
import pyarrow

from timing import read_documents, read_phrases, time_calls


def build(corpus: str, index: str) -> None:
    documents, schema = read_documents(corpus), pyarrow.schema({"text": pyarrow.string()})
    groups = iter(lambda: list(islice(documents, 1000)), [])
    batches = (pyarrow.record_batch([group], schema=schema) for group in groups)
    lance.write_dataset(batches, index, schema=schema).create_scalar_index("text", "FM")


def count(index: str, phrases: str) -> None:
    dataset = lance.dataset(index)
    # A phrase has only letters and spaces, so it needs no quoting.
    filters = [f"contains(text, '{phrase}')" for phrase in read_phrases(phrases)]
    if "ScalarIndexQuery" not in dataset.scanner(filter=filters[0]).explain_plan():
        sys.exit("Lance would scan, and not use its index")
    time_calls(dataset.count_rows, filters)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["build", corpus, "-o", index]:
            build(corpus, index)
        case ["count", index, phrases]:
            count(index, phrases)
        case _:
            sys.exit(__doc__)
