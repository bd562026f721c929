import os
import random
import shutil
import subprocess
import sys

import pytest
from cases import EXAMPLES, random_letters, write_fasta

import oasis_cli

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
