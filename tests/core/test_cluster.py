"""A real Dask scheduler and two workers, each a process of its own on 127.0.0.1."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack
from importlib.util import find_spec

import pytest
from processes import PATIENCE, Background, wait_for
from support import cli_json, tiny, tiny_tables, write_folder

import chainhedge as ch
from chainhedge.core.errors import SolverError
from chainhedge.core.parallel import cluster as clusters
from chainhedge.core.parallel.cluster import ClusterExecutor

needs_dask = pytest.mark.skipif(not find_spec("distributed"), reason="needs the extra `cluster`")
DASK = (sys.executable, "-P", "-m", "dask")
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


class Cluster:
    def __init__(self, folder, stack):
        import distributed

        self._folder, self._stack, self.workers = folder, stack, []
        card = folder / "scheduler.json"
        self._start("scheduler", "--port", 0, "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        self.address = json.loads(card.read_text())["address"]
        self._client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def staffed(self):
        """The cluster, with new workers in place of any that were killed."""
        options = ("--no-nanny", "--nthreads", 1, "--local-directory", self._folder)
        wait_for(lambda: len(self._client.nthreads()) == len(self.workers))
        while len(self.workers) < 2:
            self.workers.append(self._start("worker", self.address, *options))
        self._client.wait_for_workers(2, timeout=PATIENCE)
        return self

    def kill_worker(self):
        self.workers.pop().process.kill()

    def tasks_run(self):
        """How many tasks each worker has run, other than those that only hold a problem."""

        def count(dask_worker):
            entries = dask_worker.state.log
            return sum(
                "run_task" in str(e[0]) and e[1:3] == ("executing", "memory") for e in entries
            )

        return self._client.run(count)

    def _start(self, *arguments):
        return self._stack.enter_context(Background(*DASK, *arguments, *LOCAL, **QUIET))


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("dask"), stack)


@pytest.fixture
def cluster(started):
    return started.staffed()


def after_tasks(monkeypatch, count, action):
    """Act just after some task has been handed to the cluster. Returns a list of the tasks."""
    submit, tasks = ClusterExecutor._submit, []

    def submit_and_act(*arguments):
        future = submit(*arguments)
        tasks.append(future.key)
        if len(tasks) == count:
            action()
        return future

    monkeypatch.setattr(ClusterExecutor, "_submit", submit_and_act)
    return tasks


@needs_dask
def test_scenario_blocks_spread(cluster, tmp_path):
    before, folder = cluster.tasks_run(), write_folder(tiny_tables("network"), tmp_path)
    found = cli_json("solve", folder, "--cluster", cluster.address)
    local = ch.solve(tiny("network"), workers=1)
    assert found["objective"] == pytest.approx(local.objective, rel=1e-4)
    assert all(count > before[worker] for worker, count in cluster.tasks_run().items())


@needs_dask
def test_samples_and_then_all_scenarios_spread(cluster, shared):
    before, problem = (
        cluster.tasks_run(),
        ch.load(shared / "public/two-stage/cargo/4node-1024.smps"),
    )
    result = ch.solve(problem, cluster=cluster.address)
    assert (result.status, result.objective) == ("optimal", pytest.approx(434.112, rel=1e-4))
    assert all(count > before[worker] for worker, count in cluster.tasks_run().items())


@needs_dask
def test_genomes_spread(cluster):
    before, problem, seen = cluster.tasks_run(), tiny("resilience"), {}

    class Batch:
        def search(self, space, rng):
            seen["genomes"] = [space.random(rng) for _ in range(8)]
            seen["values"] = space.evaluate_many(seen["genomes"])

    ch.solve(problem, method=Batch(), cluster=cluster.address)
    local = problem.search_space().evaluate_many(seen["genomes"])
    assert seen["values"] == pytest.approx(local, rel=1e-4)
    assert all(count > before[worker] for worker, count in cluster.tasks_run().items())


@needs_dask
def test_front_points_spread(cluster):
    before, problem = cluster.tasks_run(), tiny("portfolio")
    local, spread = (
        ch.pareto(problem, ["mean", "worst"], method="augmecon2", points=6, **where)
        for where in ({"workers": 1}, {"cluster": cluster.address})
    )
    assert [point.objectives for point in spread.points] == [
        pytest.approx(point.objectives, rel=1e-3) for point in local.points
    ]
    assert all(count > before[worker] for worker, count in cluster.tasks_run().items())


@needs_dask
def test_comparison_runs_spread(cluster):
    before, problems = cluster.tasks_run(), {"tiny": tiny("portfolio")}
    study = ch.compare(
        problems, methods=["benders"], seeds=2, time_limit=60, cluster=cluster.address
    )
    assert study.tables.columns["runs"]["status"] == ["optimal", "optimal"]
    assert all(count > before[worker] for worker, count in cluster.tasks_run().items())


@needs_dask
def test_a_worker_that_is_killed_mid_run_does_not_change_the_optimum(cluster, monkeypatch):
    problem, objective = tiny("network", 1), "mean + cvar(tail=0.3)"
    tasks = after_tasks(monkeypatch, 4, cluster.kill_worker)
    spread = ch.solve(problem, objective, method="benders", cluster=cluster.address)
    local = ch.solve(problem, objective, method="benders", workers=1)
    assert len(tasks) > 4
    assert (spread.status, spread.objective) == (
        "optimal",
        pytest.approx(local.objective, rel=1e-4),
    )


@needs_dask
def test_a_cluster_without_workers_is_an_error_and_no_endless_wait(started, monkeypatch):
    def kill_all():
        while started.workers:
            started.kill_worker()

    if not started.workers:
        started.staffed()
    monkeypatch.setattr(clusters, "DESERTED_SECONDS", 0.5)
    after_tasks(monkeypatch, 1, kill_all)
    with pytest.raises(SolverError, match="lost all its workers"):
        ch.solve(tiny("network"), method="benders", cluster=started.address)
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 1.5)
    with pytest.raises(ch.InputError, match="has no workers"):
        ch.solve(tiny("network"), cluster=started.address)


@needs_dask
def test_an_address_with_nothing_behind_it(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as freed:
        address = f"tcp://127.0.0.1:{freed.getsockname()[1]}"
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.3)
    with pytest.raises(ch.InputError, match=f"no Dask scheduler answers at {address}"):
        ch.solve(tiny("facility"), cluster=address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ch.InputError, match="the extra `cluster`"):
        ch.solve(tiny("facility"), cluster="tcp://127.0.0.1:0")
