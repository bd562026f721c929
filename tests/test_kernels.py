"""Every way to run the kernels: each vector path, with bounds checks, and without the cache."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from cases import EXAMPLES, ROOT
from conftest import PATIENCE, on_terminal, output, refused, started, wait_for

from oasis_cli.kernels.runtime import cache, loader
from oasis_cli.kernels.runtime.targets import available_targets

SEARCH = "sw", "-d", EXAMPLES / "genome.fa", "-q", EXAMPLES / "primers.fa"
WAYS = [
    *({"OASIS_VECTOR": target.name, "NUMBA_BOUNDSCHECK": "1"} for target in available_targets()),
    {"OASIS_KERNELS": "numba"},
]


@pytest.mark.parametrize("settings", WAYS, ids=lambda settings: next(iter(settings.values())))
def test_the_kernel_tests_pass_this_way_too(settings):
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", "-m", "kernels"],
        cwd=ROOT,
        env={**os.environ, **settings, "OASIS_TEST_CASES": "40"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:]
    if "OASIS_VECTOR" in settings:
        assert output(*SEARCH, env=settings) == output(*SEARCH)


def test_bounds_checks_catch_a_stray_index():
    script = (
        "from oasis_cli.kernels.fasta import Parser, drop_complete;"
        "drop_complete(Parser())"  # reads starts[-1] of an empty buffer
    )
    env = {**os.environ, "NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert "IndexError: drop_complete indexed outside an array" in done.stderr


def test_a_path_that_the_processor_lacks_is_refused():
    assert "this processor runs" in refused(2, *SEARCH, env={"OASIS_VECTOR": "abacus"})


def test_eight_first_runs_at_once(private_cache):
    expected = output(*SEARCH)
    (saved,) = private_cache.iterdir()
    saved.unlink()
    with contextlib.ExitStack() as stack:
        processes = [stack.enter_context(started(*SEARCH)) for _ in range(8)]
        assert {process.communicate() for process in processes} == {(expected.encode(), b"")}
    assert cache.fetch(saved.name)
    assert list(private_cache.glob("*.tmp")) == []


def test_a_damaged_cache_is_rebuilt_and_a_terminal_is_told(private_cache):
    expected = output(*SEARCH)
    (saved,) = private_cache.iterdir()
    saved.write_bytes(saved.read_bytes()[:-100] + bytes(range(100)))
    notice, _, rows = on_terminal(*SEARCH).partition("\n")
    assert ("compiling" in notice, rows) == (True, expected)
    assert on_terminal(*SEARCH) == expected


def test_code_that_others_could_have_written_is_not_loaded(private_cache):
    (saved,) = private_cache.iterdir()
    assert cache.fetch(saved.name)
    saved.chmod(0o666)
    assert cache.fetch(saved.name) is None


def test_processors_that_differ_keep_apart_in_one_cache(monkeypatch):
    names = set()
    for target in available_targets():
        monkeypatch.setenv("OASIS_VECTOR", target.name)
        names.add(loader.saved_name("kernels"))
    assert len(names) == len(available_targets())


def test_with_nowhere_to_write_it_still_works():
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "TMPDIR"), "/dev/null/nowhere")
    assert output(*SEARCH, env=nowhere | {"OASIS_CACHE_DIR": ""}) == output(*SEARCH)


def test_a_failed_child_compiler_falls_back_to_numba(private_cache):
    (saved,) = private_cache.iterdir()
    saved.unlink()
    script = (
        "import sys; sys.executable = 'false';"
        "from oasis_cli.sequences.strings import query_blocks;"
        "from oasis_cli.sequences.alphabet import DNA;"
        "print(next(query_blocks(['ACGT'], DNA)).symbols, 'numba' in sys.modules)"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script], text=True) == "[1 2 4 8 0] True\n"
    )


@pytest.mark.skipif(sys.platform != "linux", reason="finds the child through /proc")
def test_a_signal_ends_compilation(private_cache):
    (saved,) = private_cache.iterdir()
    saved.unlink()
    with started("warm") as process:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        wait_for(children.read_text)
        child = int(children.read_text())
        wait_for(lambda: "numba" in Path(f"/proc/{child}/maps").read_text())
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE) == 143
    assert not os.path.exists(f"/proc/{child}")
    assert not saved.exists()
