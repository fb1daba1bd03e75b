import enum
import os
from pathlib import Path

import numpy
import pytest

import sbtree


class Blocks(enum.IntEnum):
    SMALL = 512


@pytest.fixture(autouse=True)
def corpus(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    Path("in/a.jsonl").write_text('{"7": "Banana", "text": "fig", "b": 1, "c": 2}\n')


def built_with(**settings):
    sbtree.build("in", "index", force=True, **settings)
    return sbtree.Index("index").info()


@pytest.mark.parametrize("size", [512, "512", "0.5K", 512.0, numpy.int32(512), [512], Blocks.SMALL])
def test_a_size_is_any_number_or_text(size):
    assert built_with(block_size=size)["block_size"] == 512


def test_a_value_of_another_kind_is_read_from_its_text():
    info = built_with(field=7, ignore_case="true", threads="1", format=["JSONL"], include="")
    assert info["ignore_case"] is True and info["input"] == {"format": "jsonl", "field": "7"}


@pytest.mark.parametrize("names", ["b, c", ["b", "c"], ("b,c", "")])
def test_info_shows_the_input_settings(names):
    info = built_with(keep_fields=names, exclude={Path("x")}, gitignore=True, on_error="fail")
    assert info["input"] == {"keep_fields": ["b", "c"], "exclude": ["x"], "gitignore": True}


def test_a_path_need_not_be_utf8():
    folder = Path(os.fsdecode(b"\xff"))
    with pytest.raises((OSError, ValueError), match="\ufffd"):
        built_with(tmp_dir=folder / "missing", memory="64K", block_size=512)
    folder.mkdir()
    assert built_with(tmp_dir=folder)["documents"] == 1


@pytest.mark.parametrize(
    "name, value",
    [("threads", -1), ("eos", 2**40), ("memory", "much"), ("io", "fast"), ("field", ["a", "b"])],
)
def test_a_wrong_value_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name}: "):
        built_with(**{name: value})


def test_messages_name_keywords():
    with pytest.raises(ValueError, match="`field` names one"):
        built_with(field="body")
    with pytest.raises(ValueError, match="`mumreference` and `maxmatch`"):
        sbtree.mums("a", "b", maxmatch=True, mumreference=True)


def test_a_keyword_without_effect_says_so(caplog):
    def idle(call):
        caplog.clear()
        call()
        return [text.split("`")[1] for text in caplog.messages if "` has no effect" in text]

    Path("a.fa").write_text(">a\nGATTACA\n")
    assert idle(lambda: sbtree.build("in", "index", cache="1M")) == ["cache"]
    assert idle(lambda: sbtree.clean("in", "out", 5, cache="1M")) == ["cache"]
    assert idle(lambda: sbtree.merge(["index"], "merged", block_size=512)) == ["block_size"]
    assert idle(lambda: list(sbtree.mums("a.fa", "a.fa", forward_positions=True))) == [
        "forward_positions"
    ]
    assert idle(lambda: sbtree.Index("index", cache="1M", block_size=512)) == ["block_size"]
    index = sbtree.Index("index", cache="1M", block_size=512)
    assert idle(lambda: (index.add([("b", "text")]), index.remove("b"), index.compact())) == []
    assert idle(lambda: index.add([("c", "text")], cache="1M")) == ["cache"]
