"""The package inside other people's programs, containers and systems."""

import errno
import os
import subprocess
import sys
import tempfile

import pytest
from support import COMMAND, tiny, tiny_tables, write_folder

import chainhedge as ch
from chainhedge.core import system
from chainhedge.core.parallel import worker
from chainhedge.core.parallel.executor import Shared
from chainhedge.core.parallel.local import LocalExecutor
from chainhedge.core.solvers import mip_process

POOLS = """
import multiprocessing, sys
import chainhedge as ch

class Depots(ch.CustomProblem):
    def list_scenarios(self):
        return [ch.Scenario("calm", 0.5, 10), ch.Scenario("rush", 0.5, 30)]

    def state_plan(self, stage):
        stage.binaries("open", 2, cost=[7, 9])

    def state_recourse(self, stage, demand):
        ship = stage.variables("ship", 2, cost=1)
        stage.require("open", ship <= 20 * stage["open"])
        stage.require("demand", ship.sum() >= demand)

    def repair_choices(self, choices, rng):
        return choices

def cost(_):
    front = ch.pareto(Depots(), ["mean", "worst"], method="weighted", points=3, workers=2)
    return round(ch.solve(Depots(), method="mip").objective), len(front.points)

if __name__ == "__main__":
    if sys.argv[1] == "joblib":
        import joblib
        print(joblib.Parallel(2)(map(joblib.delayed(cost), [0])))
    else:
        ch.solve(Depots(), method="mip")
        with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
            print(pool.map(cost, [0]))
"""
KERNEL = """
from chainhedge.core.simplex.jit import kernel
from steps import step

@kernel
def twice(x):
    return 2 * step(x)
"""
STEP = """
from chainhedge.core.simplex.jit import inner

@inner
def step(x):
    return x + {}
"""
USE_KERNEL = """
import sys, tempfile
if sys.argv[1:]:
    tempfile.tempdir = sys.argv[1]
from own import twice
print(twice._cache.is_stored(twice.targetctx), twice(1))
"""


def run(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=90,
        check=False, **options,
    )  # fmt: skip
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("pool", ["fork", "spawn", "joblib"])
def test_an_own_model_in_a_pool(tmp_path, pool):
    (tmp_path / "script.py").write_text(POOLS)
    assert run(tmp_path / "script.py", pool) == "[(36, 1)]"


def test_a_mip_worker_that_has_died_is_replaced():
    best = ch.solve(tiny("facility"), method="mip").objective
    assert mip_process._idle
    for idle in mip_process._idle:
        idle.close()
    assert mip_process._free_worker().alive
    assert ch.solve(tiny("facility"), method="mip").objective == best


def test_a_mip_needs_no_temporary_folder(monkeypatch):
    best = ch.solve(tiny("facility"), method="mip").objective
    monkeypatch.setattr(tempfile, "tempdir", os.devnull)
    assert ch.solve(tiny("facility"), method="mip").objective == best


def test_kernels_with_no_home_and_an_install_that_cannot_be_written(tmp_path):
    def use(added, *temporary):
        (tmp_path / "steps.py").write_text(STEP.format(added))
        return run("-c", USE_KERNEL, *temporary, cwd=tmp_path, env=os.environ | homeless)

    (tmp_path / "own.py").write_text(KERNEL)
    # Permissions would not stop root, but a file in the folder's place does.
    (tmp_path / "__pycache__").touch()
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)
    homeless["TMPDIR"] = str(tmp_path)
    assert [use(1), use(1), use(1, os.devnull)] == ["False 4", "True 4", "False 4"]
    assert use(2) == "False 6"


def test_a_temporary_folder_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    system.private_temporary_folder().chmod(0o777)
    assert system.private_temporary_folder() is None


def test_no_kernel_is_compiled_for_a_second_signature():
    from chainhedge.core.recourse.compiled import CompiledBlocks
    from chainhedge.core.simplex.compiler import DUAL_SIMPLEX

    DUAL_SIMPLEX.warm_up()
    problem = tiny("supply-chain")
    plan = problem.first_stage.upper.clip(0, 1)
    for blocks in problem.blocks:
        CompiledBlocks(blocks.select([0] * 7), len(plan), threads=2).respond(plan)
    assert len(DUAL_SIMPLEX.dispatcher.signatures) == 1


@pytest.mark.parametrize("order", ["highspy, {}", "{}, highspy"])
@pytest.mark.parametrize("module", ["chainhedge.core.solvers.mathopt", "chainhedge.routing"])
def test_highspy_in_either_order(module, order):
    imports = order.format(module)
    assert run("-c", f"import {imports}; print(highspy.Highs().getNumCol())") == "0"


def test_a_highspy_that_cannot_be_loaded_is_named(tmp_path):
    (tmp_path / "highspy").mkdir()
    (tmp_path / "highspy/libhighs.so.1").touch()
    (tmp_path / "highspy/__init__.py").write_text("raise ImportError('undefined symbol')")
    script = "import sys; sys.stderr = sys.stdout; import chainhedge.core.solvers.mathopt"
    assert "install highspy 1.16" in run("-c", script, cwd=tmp_path)


def test_a_closed_pipe_loses_no_work(tmp_path):
    folder = write_folder(tiny_tables("facility"), tmp_path)
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "solve", folder, "-o", tmp_path / "out"]
    assert subprocess.call(command, stdout=writer, stderr=writer) == 0
    os.close(writer)
    assert ch.load_result(tmp_path / "out").status == "optimal"


@pytest.mark.parametrize(
    ("platform", "option"), [("darwin", "start_new_session"), ("win32", "creationflags")]
)
def test_workers_on_other_systems(monkeypatch, platform, option):
    popen, asked = subprocess.Popen, []

    def start(*arguments, **options):
        asked.append(options.pop(option))
        return popen(*arguments, **options)

    force = f"from chainhedge.core import system; system.PLATFORM = {platform!r}; serve("
    monkeypatch.setattr(worker, "_BOOT", worker._BOOT.replace("serve(", force))
    monkeypatch.setattr(system, "PLATFORM", platform)
    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.delattr(os, "sched_getaffinity")
    executor = LocalExecutor(min(system.usable_cores(), 1))
    answers = executor.map(lambda *_: (system.PLATFORM, sys.stdin.read()), Shared(None), [0])
    assert list(answers) == [(0, (platform, ""))]
    assert asked[0]
    # With nothing but its pipe to tell it, a worker still ends when its parent has gone.
    child = executor._workers[0]
    child._outbox.put(None)
    assert child._process.wait(90) == 0


def test_windows_has_another_error_for_a_closed_pipe(monkeypatch):
    error = OSError(errno.EINVAL, "invalid argument")
    assert not system.is_closed_pipe(error)
    monkeypatch.setattr(system, "PLATFORM", "win32")
    assert system.is_closed_pipe(error)


def test_a_log_with_windows_line_ends(tmp_path):
    log, solution = system.GrowingLog(tmp_path / "log"), "# Columns -1\r\nx {} 1\r\n"
    assert not log.new_text()
    for value in (5, 7):
        with (tmp_path / "log").open("ab") as file:
            file.write(solution.format(value).encode())
        text = log.new_text()
        assert text == f"# Columns -1\nx {value} 1\n"
        assert next(mip_process._improving_solutions(text, 2)).tolist() == [0, value]


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_a_workbook_that_is_open_is_saved_beside(tmp_path, monkeypatch, caplog, platform):
    result, book = ch.solve(tiny("facility"), method="mip"), tmp_path / "result.xlsx"
    result.save(tmp_path)
    book.write_text("open in Excel")
    with monkeypatch.context() as patch:
        patch.setattr(system, "PLATFORM", platform)
        if platform == "darwin":
            (tmp_path / "~$result.xlsx").touch()
        else:
            for name in ("open", "replace", "unlink"):
                patch.setattr(type(book), name, refusing(book, getattr(type(book), name)))
        ch.solve(tiny("facility"), method="mip", checkpoint=tmp_path).save(tmp_path)
        result.save(tmp_path)
    assert book.read_text() == "open in Excel"
    assert sorted(file.name for file in tmp_path.glob("r*.xlsx")) == ["result (2).xlsx", book.name]
    assert "is saved beside it, as result (2).xlsx" in caplog.text
    (tmp_path / "~$result.xlsx").unlink(missing_ok=True)
    result.save(tmp_path)
    assert [file.read_bytes()[:2] for file in tmp_path.glob("*.xlsx")] == [b"PK"]


def refusing(locked, method):
    def call(path, *arguments, **options):
        if locked in (path, *arguments):
            raise PermissionError(errno.EACCES, "in use")
        return method(path, *arguments, **options)

    return call
