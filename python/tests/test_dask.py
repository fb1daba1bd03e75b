import json
import logging
import os
import random
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import sbtree
import sbtree.dask

TINY = {"memory": "64KiB", "block_size": 512}


def corpus(folder, files, size):
    generator = random.Random(3)
    folder.mkdir()
    letters = bytes(b"abcd"[byte % 4] for byte in range(256))
    for number in range(files):
        (folder / f"{number:02}").write_bytes(generator.randbytes(size).translate(letters))
    return [generator.randbytes(4 + at % 8).translate(letters) for at in range(200)]


@pytest.fixture(scope="module")
def two_workers():
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    # Not in a `with`, which would make it the current client after all.
    client = Client(cluster, set_as_default=False)
    yield client
    client.close()
    cluster.close()


@pytest.fixture
def client(two_workers, tmp_path):
    """The relative path `scratch` is another folder on each worker, as a node's own disk is."""
    two_workers.wait_for_workers(2)
    for number, worker in enumerate(two_workers.nthreads()):
        (tmp_path / f"nodes/{number}/scratch").mkdir(parents=True)
        two_workers.run(os.chdir, tmp_path / f"nodes/{number}", workers=[worker])
    return two_workers


def stages(tmp_path):
    return list(tmp_path.glob("nodes/*/scratch/*"))


def assert_nothing_is_left(client, tmp_path):
    assert not any(client.run(lambda: sbtree._tasks._running.total()).values())
    assert sorted(os.listdir(tmp_path)) == ["in", "nodes"] and not stages(tmp_path)


def test_a_failed_build_leaves_nothing(client, tmp_path):
    corpus(tmp_path / "in", 1, 2_000_000)
    (tmp_path / "in/bad.jsonl").write_text('{"text": "fine"}\n' * 120_000 + "{broken\n")
    with pytest.raises(ValueError, match="bad.jsonl"):
        sbtree.dask.build(
            tmp_path / "in", tmp_path / "index", client=client, tmp_dir="scratch", **TINY
        )
    assert_nothing_is_left(client, tmp_path)
    with pytest.raises(FileNotFoundError, match="nowhere"):
        sbtree.dask.build(tmp_path / "in", tmp_path / "index", client=client, tmp_dir="nowhere")
    assert_nothing_is_left(client, tmp_path)


def test_an_interrupted_build_leaves_nothing(client, tmp_path):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    corpus(tmp_path / "in", 4, 2_000_000)

    def interrupt():
        while len(list(tmp_path.glob("index.shards-*/*/*/checkpoint"))) < 2:
            time.sleep(0.002)
        seen.extend(stages(tmp_path))
        os.kill(os.getpid(), signal.SIGINT)

    seen = []
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        sbtree.dask.build(
            tmp_path / "in", tmp_path / "index", client=client, shards=4, tmp_dir="scratch", **TINY
        )
    assert len(seen) == 2
    assert_nothing_is_left(client, tmp_path)


def test_a_node_that_has_left_with_its_stages_is_named(tmp_path, monkeypatch, caplog):
    corpus(tmp_path / "in", 1, 100)
    (tmp_path / "work").mkdir()
    job = sbtree._shards.ShardedBuild([tmp_path / "in"], tmp_path / "work", {"tmp_dir": tmp_path})
    with monkeypatch.context() as patch:
        patch.setattr("socket.gethostname", lambda: "node7.cluster")
        job.build(0, 1, {})
    job.remove()
    assert "node7.cluster" in caplog.text and os.listdir(tmp_path) == ["in"]


def test_the_caller_hears_each_notice_once(client, tmp_path, caplog):
    corpus(tmp_path / "in", 4, 100)
    os.mkfifo(tmp_path / "in/pipe")
    sbtree.dask.build(tmp_path / "in", tmp_path / "index", client=client, shards=6)
    heard = [
        text
        for name, level, text in caplog.record_tuples
        if (name, level) == ("sbtree", logging.WARNING)
    ]
    assert len(heard) == 1 and "pipe" in heard[0]


def test_counts_are_never_of_two_versions(client, tmp_path):
    corpus(tmp_path / "in", 2, 100)
    index = sbtree.dask.build(tmp_path / "in", tmp_path / "index", client=client)

    def patterns(change):
        change()
        yield "a"

    for change in [lambda: index.add([("more", "aaa")]), index.compact]:
        with pytest.raises(sbtree.SbtreeError, match="changed"):
            sbtree.dask.count_many(index, patterns(change), client=client)
    assert sbtree.dask.count_many(index, ["a"], client=client).tolist() == [index.count("a")]


def test_a_killed_worker_costs_only_its_unfinished_shard(client, tmp_path):
    patterns = corpus(tmp_path / "in", 16, 300_000)
    sbtree.build(tmp_path / "in", tmp_path / "single", block_size=512)
    single = sbtree.Index(tmp_path / "single")
    (tmp_path / "scratch").mkdir()
    with ThreadPoolExecutor() as pool:
        workers = client.run(os.getpid)
        settings = {"client": client, "shards": 8, "tmp_dir": tmp_path / "scratch", **TINY}
        job = pool.submit(sbtree.dask.build, tmp_path / "in", tmp_path / "index", **settings)

        def shards_with(name):
            return list(tmp_path.glob(f"index.shards-*/*/{name}"))

        while len(shards_with("manifest")) < 2 or len(shards_with("*/checkpoint")) < 2:
            assert not job.done(), job.result()
            time.sleep(0.002)
        finished = {
            int(manifest.parent.name): (manifest.parent / "segment-1/tree").stat()
            for manifest in shards_with("manifest")
        }
        os.kill(next(iter(workers.values())), signal.SIGKILL)
        index = job.result()
        assert client.run(os.getpid) != workers
        counts = sbtree.dask.count_many(index, patterns, client=client)

    for shard, tree in finished.items():
        merged = (tmp_path / f"index/segment-{shard + 1}/tree").stat()
        assert (merged.st_ino, merged.st_mtime_ns) == (tree.st_ino, tree.st_mtime_ns)
    assert index.info()["segments"] == 8 and list(index.documents()) == list(single.documents())
    assert counts.tolist() == single.count_many(patterns).tolist()
    assert all(list(index.locate(p)) == list(single.locate(p)) for p in patterns[3:8])
    assert sorted(os.listdir(tmp_path)) == ["in", "index", "nodes", "scratch", "single"]
    assert not os.listdir(tmp_path / "scratch")


def test_cleaning_gives_the_same_files_though_a_worker_is_killed(client, tmp_path):
    generator = random.Random(4)
    phrases = [generator.randbytes(40).hex() for _ in range(30_000)]
    (tmp_path / "in").mkdir()
    for name, records in [("a.jsonl", 1000), ("b.jsonl", 9000), ("c.txt", 500), ("d.jsonl", 1000)]:
        lines = [" ".join(generator.choices(phrases, k=4)) for _ in range(records)]
        if name.endswith("jsonl"):
            lines = [json.dumps({"text": line}) for line in lines]
        (tmp_path / "in" / name).write_text("\n".join(lines))
    single = sbtree.clean(tmp_path / "in", tmp_path / "single", 50)
    with ThreadPoolExecutor() as pool:
        workers = client.run(os.getpid)
        settings = {"client": client, "shards": 6, **TINY}
        job = pool.submit(sbtree.dask.clean, tmp_path / "in", tmp_path / "out", 50, **settings)
        while not list(tmp_path.glob("out/.sbtree-clean/*-posted-0")):
            assert not job.done(), job.result()
            time.sleep(0.002)
        os.kill(next(iter(workers.values())), signal.SIGKILL)
        report = job.result()
        assert client.run(os.getpid) != workers

    assert 0 < report.bytes_out < report.bytes_in
    assert [file[2:] for file in report.files] == [file[2:] for file in single.files]
    assert sorted(os.listdir(tmp_path / "out")) == sorted(os.listdir(tmp_path / "in"))
    for own, other in zip(report.files, single.files, strict=True):
        assert own.output.read_bytes() == other.output.read_bytes()


def test_a_failed_cleaning_stops_its_tasks_and_frees_its_output(client, tmp_path):
    corpus(tmp_path / "in", 3, 100_000)
    (tmp_path / "in/bad.jsonl").write_text('{"text": "fine"}\n{broken\n')
    with pytest.raises(ValueError, match="bad.jsonl, line 2"):
        sbtree.dask.clean(tmp_path / "in", tmp_path / "out", 20, client=client)
    assert not any(client.run(lambda: sbtree._tasks._running.total()).values())
    settings = {"client": client, "on_error": "skip", "against": tmp_path / "in/00"}
    report = sbtree.dask.clean(tmp_path / "in", tmp_path / "out", 20, **settings)
    assert (report.skipped, report.files[0].bytes_out) == (1, 0)


def test_short_test_items_are_counted_once_for_all_shards(client, tmp_path):
    corpus(tmp_path / "in", 3, 1000)
    (tmp_path / "tests").write_text("short\nan item that is long enough\n")
    settings = {"against": tmp_path / "tests", "against_format": "lines", "shards": 3}
    report = sbtree.dask.clean(tmp_path / "in", tmp_path / "out", 20, client=client, **settings)
    assert (report.test_items, report.too_short) == (2, 1)
    assert sum("too short to check" in notice for notice in report.notices) == 1


def test_without_a_client_it_starts_its_own_cluster(tmp_path):
    corpus(tmp_path / "in", 3, 1000)
    index = sbtree.dask.build(tmp_path / "in", tmp_path / "index", shards=5)
    assert (index.info()["documents"], index.info()["segments"]) == (3, 3)
    with pytest.raises(FileExistsError):
        sbtree.dask.build(tmp_path / "in", tmp_path / "index")
