import contextlib
import fcntl
import os
import pty
import random
import shutil
import struct
import subprocess
import sys
import termios
import time

import pytest
from cases import EXAMPLES, random_letters, write_fasta

import oasis_cli
from oasis_cli.kernels.runtime import cache, loader

PATIENCE = 20  # seconds; the searches that must be cut short would take minutes
COMMAND = [sys.executable, "-m", "oasis_cli"]


def run(*arguments, stdin=b"", env=None, **settings):
    """One real process. Its stdout and stderr come back as text, with their newlines untouched."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        env={**os.environ, **(env or {})},
        timeout=600,
        **settings,
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    return done


def output(*arguments, **settings):
    done = run(*arguments, **settings)
    assert done.returncode == 0, done.stderr
    return done.stdout


def table(*arguments, **settings):
    return [line.split("\t") for line in output(*arguments, **settings).splitlines()]


def refused(status, *arguments, **settings):
    """The one line with which a command fails."""
    done = run(*arguments, **settings)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (status, "", 1), done.stderr
    return done.stderr


def tool(name, *arguments):
    """The output of another program, without which the test is skipped."""
    if not shutil.which(name):
        (pytest.fail if os.environ.get("OASIS_TEST_REQUIRE_TOOLS") else pytest.skip)(f"no {name}")
    return subprocess.run([name, *map(str, arguments)], capture_output=True, text=True, check=True)


def _index(factory, fasta):
    path = factory.mktemp("index") / "db.oasis"
    oasis_cli.build_index(fasta, path)
    return path


@pytest.fixture(scope="session")
def proteins(tmp_path_factory):
    return _index(tmp_path_factory, EXAMPLES / "proteins.fa")


@pytest.fixture(scope="session")
def genome(tmp_path_factory):
    return _index(tmp_path_factory, EXAMPLES / "genome.fa")


@pytest.fixture(scope="session")
def endless(tmp_path_factory):
    """Queries that take minutes against `proteins`, after a first one that is quick."""
    rng = random.Random(1)
    slow = random_letters(rng, "ACDEFGHIKLMNPQRSTVWY", 200_000)
    queries = {"quick": "DKDGDGCITTKEL"} | {f"slow{k}": slow for k in range(60)}
    return write_fasta(tmp_path_factory.mktemp("queries") / "endless.fa", queries)


@pytest.fixture
def private_cache(tmp_path, monkeypatch):
    """A cache of the test's own, with the kernels already in it."""
    folder = tmp_path / "cache"
    folder.mkdir()
    name = loader.saved_name("kernels")
    content = loader.saved_code("kernels", lambda: None)
    monkeypatch.setenv("OASIS_CACHE_DIR", str(folder))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    cache.save(name, content)
    return folder


def on_terminal(*arguments, env=None):
    """All that a command shows on a terminal."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 100, 0, 0))
    env = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **(env or {})}
    command, shown = [*COMMAND, *map(str, arguments)], b""
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=env):
        os.close(theirs)
        with contextlib.suppress(OSError):
            while more := os.read(ours, 1 << 16):
                shown += more
    os.close(ours)
    return shown.decode().replace("\r\n", "\n")


@contextlib.contextmanager
def started(*arguments, **settings):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments)], bufsize=0, **pipes, **settings
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
