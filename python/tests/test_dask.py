import os
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import sbtree
import sbtree.dask


def corpus(folder, files, size):
    generator = random.Random(3)
    folder.mkdir()
    letters = bytes(b"abcd"[byte % 4] for byte in range(256))
    for number in range(files):
        (folder / f"{number:02}").write_bytes(generator.randbytes(size).translate(letters))
    return [generator.randbytes(4 + at % 8).translate(letters) for at in range(200)]


def test_a_killed_worker_costs_only_its_unfinished_shard(tmp_path):
    patterns = corpus(tmp_path / "in", 16, 300_000)
    sbtree.build(tmp_path / "in", tmp_path / "single", block_size=512)
    single = sbtree.Index(tmp_path / "single")
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client, ThreadPoolExecutor() as pool:
        workers = client.run(os.getpid)
        settings = {"client": client, "shards": 8, "memory": "64KiB", "block_size": 512}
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
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "index", "single"]


def test_without_a_client_it_starts_its_own_cluster(tmp_path):
    corpus(tmp_path / "in", 3, 1000)
    index = sbtree.dask.build(tmp_path / "in", tmp_path / "index", shards=5)
    assert (index.info()["documents"], index.info()["segments"]) == (3, 3)
    with pytest.raises(FileExistsError):
        sbtree.dask.build(tmp_path / "in", tmp_path / "index")
