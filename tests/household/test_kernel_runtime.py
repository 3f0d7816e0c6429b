"""Threads, forks and the compile cache, each on one small kernel in a fresh process."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from natalis.household.fast import jit

KERNEL = """
import numpy as np
from numba import prange
from natalis.household.fast.jit import kernel

@kernel
def climb(x):
    for i in prange(len(x)):
        for _ in range(5000):
            x[i] = np.sqrt(x[i] + 2.0)

def root(dtype=float):
    x = np.ones(64, dtype)
    climb(x)
    return round(float(x.mean()), 6)
"""
ROOT = "import small; print(small.root())"
IN_A_CHILD = """
import os, signal
if os.fork() == 0:
    signal.alarm(200)
    import small
    print(small.root(), flush=True)
    os._exit(0)
os.wait()
"""
forking = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")


@pytest.fixture
def python(tmp_path):
    (tmp_path / "small.py").write_text(KERNEL)
    (tmp_path / "tmp").mkdir()
    usual = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "TMPDIR": str(tmp_path / "tmp"), "NUMBA_NUM_THREADS": "2"}

    def run(program, **variables):
        command, env = [sys.executable, "-B", "-c", program], os.environ | usual | variables
        done = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True, timeout=400)
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr

    return run


def test_threads_take_turns_on_the_workqueue_layer(python):
    program = (
        "import small; from concurrent.futures import ThreadPoolExecutor\n"
        "print(*set(ThreadPoolExecutor(3).map(lambda _: small.root(), range(60))))"
    )
    assert python(program, NUMBA_THREADING_LAYER="workqueue")[0] == ["2.0"]


@forking
@pytest.mark.parametrize("imported", ["numba", "natalis, numba"])
def test_a_fork_before_the_kernels_are_imported(python, imported):
    own = f"import {imported}, numpy\nnumba.njit(lambda x: x + 1, parallel=True)(numpy.ones(9))"
    assert python(own + IN_A_CHILD)[0] == ["2.0"]


@forking
def test_a_fork_needs_no_kernels_of_its_own(python):
    python(ROOT)
    assert python("import natalis" + IN_A_CHILD) == (["2.0"], "")


@forking
def test_a_fork_while_another_thread_compiles(python):
    program = """
import small, threading
from numba.core import event
compiling = threading.Event()
class Listener(event.Listener):
    on_start = on_end = lambda *_: compiling.set()
event.register("numba:compile", Listener())
threading.Thread(target=small.root).start()
compiling.wait()"""
    assert python(program + IN_A_CHILD)[0] == ["2.0"]


def test_a_damaged_cache_is_compiled_again_and_mended(python, tmp_path):
    python(ROOT)
    (code,), (index,) = (list(tmp_path.glob(f"cache/*/*.{ending}")) for ending in ("nbc", "nbi"))
    whole, middle = code.read_bytes(), code.stat().st_size // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    for file, damaged in [(code, b""), (code, whole[:middle]), (code, flipped), (index, index.read_bytes()[:30])]:
        file.write_bytes(damaged)
        printed, said = python(ROOT)
        assert (printed, "compiling" in said) == (["2.0"], True)
    assert python(ROOT) == (["2.0"], "")


def test_processors_and_types_that_compile_at_once_keep_their_own_code(python, tmp_path):
    """Each compiles without seeing the others' files, as when all start at once, and the last to write wins."""
    nodes = [("float", {}), ("'f4'", {}), ("float", {"NUMBA_CPU_NAME": "generic"})]
    written = []
    for dtype, variables in nodes:
        python(f"import small; small.root({dtype})", **variables)
        written += [(file, file.read_bytes()) for file in tmp_path.glob("cache/**/*.nb?")]
        for file, _ in written:
            file.unlink(missing_ok=True)
    assert len(dict(written)) == len(written) == 6
    for file, content in written:
        file.write_bytes(content)
    assert python("import small; print(small.root(), small.root('f4'))") == (["2.0", "2.0"], "")


@forking
def test_an_unwritable_cache_gives_way_to_a_private_one(python, tmp_path):
    unwritable = {"NUMBA_CACHE_DIR": str(tmp_path / "small.py/cache")}
    printed, said = python(f"{ROOT}; import sys; sys.stdout.flush()" + IN_A_CHILD, **unwritable)
    assert printed == ["2.0", "2.0"]
    assert said.count("private temporary") == 1
    (private,) = (tmp_path / "tmp").iterdir()
    assert private.stat().st_mode & 0o777 == 0o700
    assert not (tmp_path / "__pycache__").exists()
    assert "compiling" not in python(ROOT, **unwritable)[1]

    private.chmod(0o777)
    said = python(ROOT, **unwritable)[1]
    assert "each run compiles" in said
    assert "compiling" in said

    private.chmod(0o700)
    (tmp_path / "small.py").write_text(KERNEL.replace("2.0", "6.0"))
    assert python(ROOT, **unwritable)[0] == ["3.0"]


@pytest.mark.parametrize(
    ("quota", "chosen", "variable", "threads"),
    [(np.inf, 16, False, 16), (2.5, 16, False, 3), (0.2, 16, False, 1), (2.5, 8, False, 8), (2.5, 16, True, 16)],
)
def test_threads_follow_the_cpu_quota_unless_the_user_chose(quota, chosen, variable, threads, monkeypatch):
    counts = [chosen]
    monkeypatch.setattr(jit, "cpu_quota", lambda: quota)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 16)
    monkeypatch.setattr(numba, "set_num_threads", counts.append)
    monkeypatch.setattr(numba, "get_num_threads", lambda: counts[-1])
    monkeypatch.setattr(os, "environ", {"NUMBA_NUM_THREADS": "16"} if variable else {})
    assert jit._within_quota(numba.get_num_threads)() == threads
    assert counts[-1] == chosen


def test_the_second_process_asks_for_the_later_kernels_and_no_others():
    program = (
        "from natalis.household.fast import ahead, cache\n"
        "load = cache.KernelCache.load_overload\n"
        "cache.KernelCache.load_overload = lambda self, *given: print(self._name) or load(self, *given)\n"
        "ahead._compile()"
    )
    asked = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert {"kfe_steps", "_market_forward", "_mix"} <= set(asked)
    assert not [name for name in asked if name == "hjb_steps" or name.endswith("_backward")]
