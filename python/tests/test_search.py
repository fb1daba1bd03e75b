import random
import re

import pytest

import sbtree

WORDS = ["salt", "pepper", "sugar", "12", "ms", "\n"]


@pytest.fixture
def corpus(tmp_path):
    generator = random.Random(1)
    texts = [" ".join(generator.choices(WORDS, k=generator.randrange(1, 12))) for _ in range(80)]
    sbtree.build(((str(n), text) for n, text in enumerate(texts)), tmp_path / "index")
    return sbtree.Index(tmp_path / "index"), texts


def test_expressions_equal_pythons(corpus):
    index, texts = corpus
    expression = r"\d+( ms)+"
    expected = [
        (number, found.start(), len(found[0]))
        for number, text in enumerate(texts)
        for found in re.finditer(expression, text)
    ]
    found = index.locate(expression, regex=True)
    assert [(own.document_number, own.offset, own.length) for own in found] == expected
    assert index.count(expression, regex=True) == len(expected) > 0
    with pytest.raises(TypeError, match="word"):
        index.count(expression, regex=True, word=True)


def test_select_and_sample(corpus):
    index, texts = corpus
    expected = [
        number
        for number, text in enumerate(texts)
        if re.search("salt 12|12 (ms |. )?salt", text, re.DOTALL) and "sugar" not in text
    ]
    found = index.select(["salt", "12"], not_=["sugar"], within=6)
    assert [own.number for own in found] == expected != []
    sample = list(index.locate("salt", sample=5, seed=2))
    assert len(set(sample) & set(index.locate("salt"))) == 5
    assert sample == list(index.locate("salt", sample=5, seed=2))


def test_matches_and_their_lengths(corpus, tmp_path):
    index, texts = corpus
    query = f"#{max(texts, key=len)}#salt peppermint"
    (tmp_path / "query").write_text(query)
    ends = range(len(query) + 1)
    lengths = [
        max(end - start for end in ends[start:] if any(query[start:end] in own for own in texts))
        for start in range(len(query))
    ]
    [(_, found)] = index.match_lengths(tmp_path / "query")
    assert found.tolist() == lengths
    [stretch] = index.matches(tmp_path / "query", 20)
    assert (stretch.start, stretch.end, stretch.occurrence_count) == (1, 1 + lengths[1], 1)
    assert texts[stretch.occurrences[0].document_number] == max(texts, key=len)


def test_genome_rules(tmp_path):
    (tmp_path / "r.fa").write_text(">r\nGATTACANNNNNNNNCGATTACA\n")
    (tmp_path / "q.fa").write_text(">q\nNNNNNNNNTTGTAATCT\n")
    files = tmp_path / "r.fa", tmp_path / "q.fa"
    rules = {"maxmatch": True, "only_bases": True, "forward_positions": True}
    mums = sbtree.mums(*files, min_length=7, both_strands=True, tmp_dir=tmp_path, **rules)
    assert [(own.reference_offset, own.query_offset) for own in mums] == [(0, 15), (16, 15)]
    sbtree.build(files[0], tmp_path / "index")
    index = sbtree.Index(tmp_path / "index")
    assert index.count("GRTTNCA", iupac=True) == 2
    assert [own.length for own in index.repeats(3, only_bases=True)] == [7]
