"""Draws queries from a corpus, the same ones every time."""

import mmap
import random
import re
from itertools import islice
from pathlib import Path

PATTERN_BYTES = 32
WORD_START = re.compile(rb"(?<![\w\x80-\xff])\w")
PHRASE = re.compile(r"(?<= )[A-Za-z]+ [A-Za-z]+ [A-Za-z]+\b")


def draw_patterns(text: Path, count: int, at_word_starts: bool = False) -> list[bytes]:
    generator = random.Random(1)
    with text.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as content:
        places = iter(lambda: generator.randrange(len(content) - PATTERN_BYTES), None)
        starts = (at for at in places if not at_word_starts or WORD_START.match(content, at))
        return [content[start : start + PATTERN_BYTES] for start in islice(starts, count)]


def made_absent(patterns: list[bytes]) -> list[bytes]:
    """The patterns with one byte set to 255, which the corpus lacks."""
    generator = random.Random(2)
    places = (generator.randrange(PATTERN_BYTES) for _ in patterns)
    return [p[:at] + b"\xff" + p[at + 1 :] for p, at in zip(patterns, places, strict=True)]


def draw_phrases(documents: list[str], count: int) -> list[str]:
    """Three whole words that follow a space, each such place being as likely as another."""
    generator, text = random.Random(1), "\n".join(documents)
    places = iter(lambda: generator.randrange(len(text)), None)
    matches = filter(None, (PHRASE.match(text, at) for at in places))
    return [match[0] for match in islice(matches, count)]


def draw_reads(genome: Path, count: int, length: int = 100) -> list[bytes]:
    """Reads without an N, each with two bases drawn anew."""
    generator, content = random.Random(2), genome.read_bytes()
    reads: list[bytes] = []
    while len(reads) < count:
        start = generator.randrange(len(content) - length)
        read = bytearray(content[start : start + length])
        if b"N" not in read.upper():
            for at in generator.sample(range(length), 2):
                read[at] = generator.choice(b"ACGT")
            reads.append(bytes(read))
    return reads
