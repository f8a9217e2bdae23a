"""Compiled kernels are reused whenever that is right, and never otherwise."""

import errno
import importlib
import os
import subprocess
import sys
import threading
from contextlib import contextmanager

import filelock
import pytest
from numba.core import event
from support import run_command

from gtbench.digests import digest_files
from gtbench.discovery.loading import load_file
from gtbench.errors import RunWarning

HEAD = "import enum, gtbench, numba.extending, numpy as np\nfrom collections import namedtuple\n"
KERNEL = HEAD + "@gtbench.kernel\ndef answer(): return {}\n"
# For each way to depend on another file: that file, and an expression in the kernel.
DEPENDENCIES = {
    "callee": (KERNEL, "callee.answer()"),
    "indirect": ("from callee import answer", "indirect.answer()"),
    "constant": ("VALUE = {}", "constant.VALUE"),
    "table": (HEAD + "TABLE = np.arange(2000); TABLE[999] = {}", "table.TABLE[999]"),
    "jitted": (HEAD + "answer = numba.njit(lambda: {})", "jitted.answer()"),
    "member": (HEAD + "class Kind(enum.IntEnum): ONE = {}", "member.Kind.ONE.value"),
    "record": (
        HEAD + "Row = namedtuple('Row', sorted('xy', reverse={} > 1))",
        "record.Row(1, 22).x",
    ),
    "stub": ("def answer(): pass", "stub.answer()"),
}
COMPILED = """
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    print({})
print(bool(compiled.buffer))
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Work in an empty folder, with the cache beside the code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setattr(os, "environ", os.environ.copy())
    yield tmp_path
    sys.modules.pop("quick", None)


def python(code, **variables):
    environment = {**os.environ, **variables}
    return subprocess.check_output([sys.executable, "-c", code], text=True, env=environment).split()


def write(folder, name, text):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text)


def fresh_kernel():
    """`answer` of quick.py, as a new process would find it."""
    sys.modules.pop("quick", None)
    importlib.invalidate_caches()
    return importlib.import_module("quick").answer


def compiles(function):
    with event.install_recorder("numba:compile") as compiled:
        assert function() == 1
    return bool(compiled.buffer)


def test_a_cached_kernel_notices_a_change_to_anything_that_it_uses(folder):
    # Each has a kernel of its own, so that one change can't hide another.
    lines = [HEAD, "from imported import VALUE", "import overloading, pack.inner.caller"]
    uses = [*(use for _, use in DEPENDENCIES.values()), "VALUE"]
    lines += [f"import {name}" for name in DEPENDENCIES]
    lines += [f"@gtbench.kernel\ndef ask{i}(): return {use}" for i, use in enumerate(uses)]
    write(folder, "lone.py", "\n".join(lines))
    write(folder, "imported.py", "VALUE = int(open('value.txt').read())")
    for package in ("pack", "pack/inner"):
        write(folder, f"{package}/__init__.py", "")
    write(folder, "pack/inner/caller.py", "import pack.above\n" + KERNEL.format("(0).answer()"))
    calls = [f"lone.ask{i}()" for i in range(len(uses))] + ["lone.pack.inner.caller.answer()"]
    program = "import lone" + COMPILED.format(", ".join(calls))
    method = "@numba.extending.overload_method(numba.types.Integer, 'answer')\n"
    function = "import stub\n@numba.extending.overload(stub.answer)\n"
    for value in ("1", "22"):
        for name, (source, _) in DEPENDENCIES.items():
            write(folder, f"{name}.py", source.format(value))
        write(folder, "value.txt", value)
        write(folder, "overloading.py", f"{HEAD}{function}def _(): return lambda: {value}")
        write(folder, "pack/above.py", f"{HEAD}{method}def _(x): return lambda x: {value}")
        assert python(program) == [value] * len(calls) + ["True"]
    assert python(program) == ["22"] * len(calls) + ["False"]


def test_a_callee_compiled_before_a_global_changed_does_not_outlive_its_process(folder):
    callers = "@gtbench.kernel\ndef first(): return answer()\n"
    callers += callers.replace("first", "second")
    write(folder, "quick.py", KERNEL.format("VALUE") + "VALUE = 1\n" + callers)
    fresh_kernel()
    quick = sys.modules["quick"]
    assert quick.first() == 1
    quick.VALUE = 2
    quick.second()
    fresh_kernel()
    sys.modules["quick"].VALUE = 2
    assert sys.modules["quick"].second() == 2


def test_a_file_that_ran_as_a_plugin_can_then_be_imported(folder):
    write(folder, "quick.py", KERNEL.format(1))
    assert load_file(folder / "quick.py").answer() == 1
    assert python("import quick; print(quick.answer())", NUMBA_CACHE_DIR="") == ["1"]


def test_processors_share_no_file(folder):
    write(folder, "quick.py", KERNEL.format(1))
    assert compiles(fresh_kernel())
    ours = {file: file.read_bytes() for file in folder.rglob("*.nb?")}
    program = "import quick" + COMPILED.format("quick.answer()")
    assert python(program, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR="") == ["1", "True"]
    assert ours
    assert all(file.read_bytes() == content for file, content in ours.items())
    assert not compiles(fresh_kernel())


def test_loading_sets_up_the_compiler_only_for_a_kernel_that_needs_its_symbols(folder):
    # `hash` needs symbols of Numba's, and a callee's `print` needs its environment.
    hashed = "@gtbench.kernel\ndef say(): print('said', np.arange(1))\n"
    hashed += "@gtbench.kernel\ndef hashed(text): say(); return hash(text)\n"
    write(folder, "quick.py", KERNEL.format("np.ones(1, np.int64)[0]") + hashed)
    program = "import quick, sys; print(quick.answer(), 'numba.np.arrayobj' in sys.modules)"
    program += COMPILED.format("quick.hashed('a') == hash('a')")
    assert python(program) == ["1", "True", "said", "[0]", "True", "True"]
    assert python(program) == ["1", "False", "said", "[0]", "True", "False"]


def test_a_damaged_or_outdated_file_is_replaced(folder):
    write(folder, "quick.py", KERNEL.format("22"))
    assert fresh_kernel()() == 22
    write(folder, "quick.py", KERNEL.format("1"))
    assert compiles(fresh_kernel())
    (file,) = folder.rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:100])
    assert compiles(fresh_kernel())
    assert not compiles(fresh_kernel())


@contextmanager
def another_process_compiling(folder):
    """A process that has begun to compile quick.py's kernel, and goes on once it reads a line."""
    write(folder, "quick.py", KERNEL.format(1))
    program = """
import quick, sys
from numba.core import event
class Pause(event.Listener):
    on_start = on_end = lambda self, event: event.is_start and (print(flush=True), input())
event.register("numba:compile", Pause())
quick.answer()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = {**os.environ, "NUMBA_CACHE_DIR": ""}
    with subprocess.Popen([sys.executable, "-c", program], env=environment, **pipes) as other:
        other.stdout.readline()
        try:
            yield other
        finally:
            other.kill()


@pytest.mark.parametrize("killed", [False, True])
def test_one_process_compiles_and_the_other_waits_off_the_clock(folder, monkeypatch, killed):
    from gtbench.kernels import cache

    monkeypatch.setattr(cache, "_PATIENCE_SECONDS", 3600)
    acquire, waits = filelock.FileLock.acquire, []
    with another_process_compiling(folder) as other:

        def wait(lock, *arguments, **options):
            with pytest.raises(filelock.Timeout):
                acquire(lock, 0)
            waits.append(sum(1 if each.is_start else -1 for _, each in clock.buffer))
            threading.Thread(target=other.kill if killed else lambda: go_on(other)).start()
            return acquire(lock, *arguments, **options)

        def go_on(process):
            process.stdin.write(b"\n")
            process.stdin.flush()

        monkeypatch.setattr(filelock.FileLock, "acquire", wait)
        with event.install_recorder("numba:compiler_lock") as clock:
            assert compiles(fresh_kernel()) == killed
    assert waits == [1]


def test_a_suspended_process_is_not_waited_for_without_end(folder, monkeypatch):
    monkeypatch.setattr("gtbench.kernels.cache._PATIENCE_SECONDS", 0.05)
    with another_process_compiling(folder):
        assert compiles(fresh_kernel())


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_still_caches(folder, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    write(folder, "quick.py", KERNEL.format(1))
    assert compiles(fresh_kernel())
    assert not compiles(fresh_kernel())


def test_a_cache_that_stops_being_writable_costs_one_warning(folder):
    write(folder, "quick.py", KERNEL.format(1))
    first, second = fresh_kernel(), fresh_kernel()
    (folder / "__pycache__").rename("elsewhere")
    (folder / "__pycache__").touch()
    with pytest.warns(RunWarning, match="NUMBA_CACHE_DIR") as said:
        assert [first(), second()] == [1, 1]
    assert len(said) == 1


@pytest.mark.skipif(os.name != "posix", reason="Windows finds the user's cache folder otherwise")
def test_without_a_cache_folder_a_run_says_so_in_one_line(folder):
    write(folder, "quick.py", KERNEL.format(1))
    decoder = """
import quick
class Nothing(__import__("gtbench").Decoder):
    name = "nothing"
    def decode(self, view): return [quick.answer()]
"""
    write(folder, "plugin.py", decoder)
    # Permissions don't stop root, but a file in a folder's place does.
    (folder / "__pycache__").touch()
    blocked = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(folder / "__pycache__"))
    words = "run tree+nothing --n 64 --k 2 --tests 60 --trials 1 --jobs 1 --plugin plugin.py"
    done = run_command(*words.split(), env={**os.environ, **blocked, "NUMBA_CACHE_DIR": ""})
    assert done.returncode == 0
    assert "tree+nothing" in done.stdout
    assert done.stderr.count("\n") == 1
    assert "NUMBA_CACHE_DIR" in done.stderr


@pytest.mark.parametrize(
    "litter", [".#code.py", "._code.py", ".ipynb_checkpoints/code-checkpoint.py", "in/.#code.py"]
)
def test_editors_files_do_not_change_a_digest(folder, litter):
    digest = digest_files.__wrapped__
    write(folder, "in/code.py", "x = 1")
    before = digest(folder)
    write(folder, litter, "x = 2")
    assert digest(folder) == before
    if os.name == "posix":
        (folder / litter).unlink()
        (folder / litter).symlink_to("user@host.1234")
        assert digest(folder) == before
    write(folder, "in/code.py", "x = 2")
    assert digest(folder) != before


def test_a_new_caller_compiles_against_a_generator_from_an_earlier_run(tmp_path):
    (tmp_path / "counting.py").write_text(HEAD + "@gtbench.kernel\ndef once(n):\n    yield n\n")
    for extra in (1, 2):
        script = tmp_path / f"caller{extra}.py"
        caller = f"@gtbench.kernel\ndef call(n): return list(once(n + {extra}))\nprint(call(5))\n"
        script.write_text(HEAD + "from counting import once\n" + caller)
        assert subprocess.check_output([sys.executable, script], text=True) == f"[{5 + extra}]\n"
