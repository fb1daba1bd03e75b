import collections
import json

import numpy
import pytest

import sbtree

IDS = [0, 255, 256, 65_535]


def documents(dtype, count=30):
    generator = numpy.random.default_rng(1)
    return [generator.choice(IDS, generator.integers(1, 200)).astype(dtype) for _ in range(count)]


def followers(corpus, pattern):
    found = collections.Counter()
    for own in map(list, corpus):
        for end in range(len(pattern), len(own) + 1):
            if own[end - len(pattern) : end] == list(pattern):
                found[own[end] if end < len(own) else -1] += 1
    return found


@pytest.mark.parametrize(("dtype", "bits"), [(numpy.uint16, 16), (numpy.int64, 32)])
def test_arrays_go_in_and_come_out(tmp_path, dtype, bits):
    corpus = documents(dtype)
    report = sbtree.build(iter(corpus), tmp_path / "index")
    index = sbtree.Index(tmp_path / "index")
    assert report.tokens == sum(map(len, corpus)) and index.info()["token_bits"] == bits
    assert (index.extract_ids("7") == corpus[7]).all()
    patterns = numpy.stack([own[:3] for own in corpus if len(own) >= 3])
    expected = [followers(corpus, pattern) for pattern in patterns]
    assert index.count_many(patterns).tolist() == [own.total() for own in expected]
    assert index.count(patterns[0]) == index.count(patterns[0].tolist()) == expected[0].total()
    assert len(list(index.locate(patterns[0]))) == expected[0].total()
    for pattern, own in zip(patterns, expected, strict=True):
        found = index.next(pattern)
        assert dict(zip(found.symbols.tolist(), found.counts.tolist(), strict=True)) == own
        assert found.probabilities.sum() == pytest.approx(1)
    assert index.next([7, *patterns[0]], 1, backoff=True).context_length == 3

    scores = index.score([7, *corpus[0]])
    assert scores.context_lengths.tolist() == [0, *range(len(corpus[0]))]
    assert scores.counts[0] == 0 and scores.probabilities[-1] == 1

    index.add([("more", [1, 2, 3])])
    assert next(index.locate([2, 3]))[::2] == ("more", 1, 0)


def test_what_is_no_id_is_refused(tmp_path):
    for wrong, error in [([-1], ValueError), ([2**32], ValueError), (numpy.ones(2), TypeError)]:
        with pytest.raises(error):
            sbtree.build([("a", wrong)], tmp_path / "index")
    sbtree.build(numpy.array([1, 2], numpy.uint16), tmp_path / "index")
    for wrong in [[-1], [65_536], []]:
        with pytest.raises(ValueError):
            sbtree.Index(tmp_path / "index").count(wrong)
    sbtree.build([("a", "text")], tmp_path / "bytes")
    with pytest.raises(TypeError):
        sbtree.Index(tmp_path / "bytes").count([116])


@pytest.mark.parametrize("dtype", ["<u2", "<i4", "<i8"])
def test_the_header_of_numpy_names_the_type(tmp_path, dtype):
    numpy.save(tmp_path / "a.npy", numpy.array([[1, 256, 9], [65_535, 0, 9]], dtype))
    sbtree.build(tmp_path / "a.npy", tmp_path / "index", format="u16", eos=9)
    index = sbtree.Index(tmp_path / "index")
    assert [index.extract_ids(number).tolist() for number in (0, 1)] == [[1, 256], [65_535, 0]]
    scored = dict(index.score_file(tmp_path / "a.npy", format="u16", eos=9))
    assert [own.probabilities.tolist() for own in scored.values()] == [[0.25, 1]] * 2
    for array in [numpy.ones(3, ">u2"), numpy.ones(3), numpy.ones((2, 2), dtype, "F")]:
        numpy.save(tmp_path / "a.npy", array)
        with pytest.raises(ValueError, match="a.npy"):
            sbtree.build(tmp_path / "a.npy", tmp_path / "other", format="u16")


def test_shards_share_a_tokenizer(tmp_path):
    dask = pytest.importorskip("sbtree.dask")
    vocabulary = {"?": 0, "to": 1, "be": 2, "or": 70_000}
    model = {"type": "WordLevel", "vocab": vocabulary, "unk_token": "?"}
    tokenizer = tmp_path / "tokenizer.json"
    tokenizer.write_text(json.dumps({"pre_tokenizer": {"type": "Whitespace"}, "model": model}))
    corpus = tmp_path / "a.jsonl"
    corpus.write_text('{"text": "to be or not to be"}\n' * 100)
    index = dask.build(corpus, tmp_path / "index", shards=3, tokenizer=tokenizer)
    assert index.info()["segments"] == 3 and index.count("to be") == 200
    assert index.tokenize("be or").tolist() == [2, 70_000] and index.decode([1, 2]) == "to be"
    assert index.next("to be").symbols.tolist() == [-1, 70_000]
