import gc
import os
import random
import signal
import threading
import traceback

import pytest

import sbtree

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

TEXT = bytes(random.Random(4).choices(b"ab", k=100_000))
COUNT = TEXT.count(b"ab")


@pytest.fixture
def index(tmp_path):
    sbtree.build([("text", TEXT)], tmp_path / "index")
    return sbtree.Index(tmp_path / "index", memory="1MiB")


def fork():
    """A child that hangs is killed."""
    child = os.fork()
    if not child:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(60)
    return child


def in_child(check):
    if child := fork():
        assert os.waitpid(child, 0)[1] == 0
        return
    try:
        check()
        os._exit(0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)


def test_an_index_works_in_a_child_whatever_other_threads_were_doing(index):
    done = threading.Event()

    def repeat(query):
        while not done.is_set():
            query()

    def check():
        assert index.count("ab") == COUNT and index.count_many(["ab"] * 9).tolist() == [COUNT] * 9
        assert next(index.locate(TEXT[500:550])).offset == 500
        assert index.extract(0, 0, 9) == TEXT[:9] and index.stats()["queries"]

    patterns = [TEXT[at : at + 20] for at in range(0, 90_000, 30)]
    queries = [
        lambda: index.count(random.choice(patterns)),
        lambda: index.count_many(patterns),
        lambda: list(index.locate("abababab")),
    ]
    threads = [threading.Thread(target=repeat, args=[query]) for query in queries]
    for thread in threads:
        thread.start()
    try:
        for _ in range(30):
            in_child(check)
        in_child(lambda: in_child(check))
    finally:
        done.set()
        for thread in threads:
            thread.join()


def test_an_inherited_iterator_raises_and_can_be_dropped(index):
    held = {"index": sbtree.Index(index.path)}
    held |= {name: held["index"].locate("ab") for name in ["begun", "fresh", "unused"]}
    next(held["begun"])

    def check():
        for name in ["begun", "fresh"]:
            with pytest.raises(RuntimeError, match="fork"):
                next(held[name])
        held.clear()
        gc.collect()

    in_child(check)
    assert len(list(held["begun"])) == COUNT - 1


def test_a_child_never_shows_another_version(index):
    def check_old():
        assert index.count("ab") == COUNT

    def check_refusal():
        with pytest.raises(sbtree.SbtreeError, match="reopen"):
            index.count("ab")
        index.reopen()
        assert index.count("ab") == COUNT + 1

    sbtree.Index(index.path).add([("more", "ab")])
    in_child(check_old)
    _unfinished = index.locate("a")
    in_child(check_refusal)


def test_a_child_can_leave_the_call_whose_input_forked_it(index):
    parent = os.getpid()

    def patterns():
        yield "ab"
        if child := fork():
            assert os.waitpid(child, 0)[1] == 0
        yield "ab"

    try:
        assert index.count_many(patterns()).tolist() == [COUNT] * 2
    except RuntimeError as error:
        if os.getpid() != parent and "fork" in str(error):
            os._exit(0)
        raise
    finally:
        if os.getpid() != parent:
            os._exit(1)
