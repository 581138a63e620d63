"""Jobs on every kind of executor: deaths, cancellation and threads."""

import logging
import multiprocessing
import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from starry_rs import get_num_threads
from starry_rs._bands.executors import run_jobs
from support import need

pytestmark = pytest.mark.filterwarnings("ignore:.*fork")

# Workers cannot import this module, so the jobs are expressions for `eval`.
DEATH = "__import__('time').sleep(0.1) or __import__('os')._exit(1)"
SLOW = "__import__('time').sleep(0.3) or 'done'"
THREADS = "__import__('starry_rs').get_num_threads()"
BLAS_THREADS = "max([1] + [one['num_threads'] for one in __import__('threadpoolctl').threadpool_info()])"


def outcomes(jobs, executor):
    found = list(run_jobs(eval, jobs, executor))
    assert len(found) == len(jobs)
    return dict(found)


def test_deaths_lose_no_other_job_and_keep_the_settings_of_the_pool(tmp_path):
    where = "__import__('os').getcwd(), type(__import__('multiprocessing').current_process()).__name__"
    jobs = {"a": where, "fatal": DEATH, "b": SLOW, "wrong": "1/0", **dict.fromkeys("cdef", where)}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), os.chdir, (tmp_path,)) as pool:
        found = outcomes(jobs, pool)
    assert "worker died" in str(found.pop("fatal"))
    assert isinstance(found.pop("wrong"), ZeroDivisionError)
    assert found == {"b": "done", **dict.fromkeys("acdef", (str(tmp_path.resolve()), "SpawnProcess"))}


def test_on_dask_a_fatal_job_is_not_repeated_and_others_outlive_it(tmp_path):
    """It runs once beside the others and once alone, though Dask would try each submission four times."""
    counted = f"open({str(tmp_path / 'starts')!r}, 'ab', 0).write(b'x') and ({DEATH})"
    distributed = need("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(silence_logs=logging.CRITICAL, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        found = outcomes({"fatal": counted, "good": SLOW}, client)
        assert (tmp_path / "starts").read_text() in ("x", "xx")
        assert "worker died" in str(found["fatal"])
        assert found["good"] == "done"
        assert outcomes({"later": THREADS}, client) == {"later": 1}


def test_a_shutdown_that_cancels_jobs_ends_the_wait():
    pool, release = ThreadPoolExecutor(1), threading.Event()

    def job(_):
        release.wait(5)
        return "done"

    def cancel():
        time.sleep(0.2)
        pool.shutdown(wait=False, cancel_futures=True)
        release.set()

    found = {}
    caller = threading.Thread(
        target=lambda: found.update(run_jobs(job, dict.fromkeys("abc"), pool)), daemon=True
    )
    caller.start()
    cancel()
    caller.join(30)
    assert found["a"] == "done"
    assert "cancelled" in str(found["b"])
    assert isinstance(found["c"], RuntimeError)


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_worker_process_takes_one_thread(method, monkeypatch):
    monkeypatch.delenv("STARRY_RS_NUM_THREADS", raising=False)
    monkeypatch.setattr("starry_rs._base.threads._chosen", False)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        assert pool.submit(get_num_threads).result() == 1
        assert outcomes({"BLAS": BLAS_THREADS}, pool) == {"BLAS": 1}


def test_a_thread_pool_gives_the_threads_back(monkeypatch):
    monkeypatch.setattr("starry_rs._base.threads._chosen", False)
    before = get_num_threads()
    with ThreadPoolExecutor(2) as pool:
        assert set(outcomes(dict.fromkeys("abcd", THREADS), pool).values()) == {1}
    assert get_num_threads() == before
