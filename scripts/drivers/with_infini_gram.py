"""Drives infini-gram for the benchmark.

tokenise TOKENIZER CORPUS -o IDS
build IDS -o INDEX
count TOKENIZER INDEX PHRASES
encode TOKENIZER TEXT
count-ids|next|score INDEX IDS
"""

import json
import os
import resource
import shutil
import sys
import time
from array import array
from itertools import islice
from pathlib import Path

from timing import read_documents, read_ids, read_phrases, time_calls

SEPARATOR = 65535
END_OF_TEXT = 50256


def tokenise(vocabulary: str, corpus: str, folder: Path) -> None:
    """Writes the ids and the documents' offsets, so that infini-gram fetches no tokenizer."""
    from tokenizers import Tokenizer

    tokenizer, documents = Tokenizer.from_file(vocabulary), read_documents(corpus)
    ids, offsets, start = array("H"), array("Q"), time.monotonic()
    while group := list(islice(documents, 256)):
        for encoding in tokenizer.encode_batch_fast(group):
            offsets.append(len(ids) * ids.itemsize)
            ids.extend([SEPARATOR, *encoding.ids])
    folder.mkdir()
    (folder / "tokenized.0").write_bytes(ids)
    (folder / "offset.0").write_bytes(offsets)
    took = {"seconds": time.monotonic() - start, "tokens": len(ids) - len(offsets)}
    (folder / "tokenising.json").write_text(json.dumps(took))


def build(ids: str, index: str) -> None:
    """It sorts in two processes at once, and the resident memory measured is the larger one's."""
    shutil.copytree(ids, index, ignore=shutil.ignore_patterns("*.json"))
    open_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    flags = ["--data_dir", ids, "--save_dir", index, "--cpus", "2", "--mem", "4"]
    command = [sys.executable, "-m", "infini_gram.indexing", *flags, "--ulimit", str(open_files)]
    os.execv(sys.executable, command)


def count(vocabulary: str, index: str, phrases: str) -> None:
    """The phrases are tokenised before the clock starts."""
    from infini_gram.engine import InfiniGramEngine
    from tokenizers import Tokenizer

    # GPT-2 joins a space to the word after it.
    spaced = [f" {phrase}" for phrase in read_phrases(phrases)]
    queries = [each.ids for each in Tokenizer.from_file(vocabulary).encode_batch_fast(spaced)]
    engine = InfiniGramEngine(index, eos_token_id=END_OF_TEXT)
    time_calls(lambda ids: int(engine.count(ids)["count"]), queries)


def encode(vocabulary: str, text: str) -> None:
    from tokenizers import Tokenizer

    print(json.dumps(Tokenizer.from_file(vocabulary).encode(Path(text).read_text()).ids))


def ask(question: str, index: str, queries: list[list[int]]) -> None:
    """An answer that is not exact is `None`."""
    from infini_gram.engine import InfiniGramEngine

    engine = InfiniGramEngine(index, eos_token_id=END_OF_TEXT)

    def summarise_next(ids: list[int]) -> list[int] | None:
        found = engine.ntd(ids)
        counts = [own["cont_cnt"] for own in found["result_by_token_id"].values()]
        return None if found["approx"] else [found["prompt_cnt"], len(counts), max(counts)]

    def score(place: tuple[list[int], int]) -> list[int] | None:
        text, offset = place
        found = engine.infgram_prob(text[:offset], text[offset])
        # Its empty context also occurs before each separator.
        figures = [found["suffix_len"], found["prompt_cnt"], found["cont_cnt"]]
        return figures if found["suffix_len"] > 0 else None

    if question == "score":
        time_calls(score, [(text, offset) for text in queries for offset in range(len(text))])
    elif question == "next":
        time_calls(summarise_next, queries)
    else:
        time_calls(lambda ids: int(engine.count(ids)["count"]), queries)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["tokenise", vocabulary, corpus, "-o", ids]:
            tokenise(vocabulary, corpus, Path(ids))
        case ["build", ids, "-o", index]:
            build(ids, index)
        case ["count", vocabulary, index, phrases]:
            count(vocabulary, index, phrases)
        case ["encode", vocabulary, text]:
            encode(vocabulary, text)
        case ["count-ids" | "next" | "score" as question, index, ids]:
            ask(question, index, read_ids(ids))
        case _:
            sys.exit(__doc__)
