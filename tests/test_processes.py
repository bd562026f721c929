"""Pipes, signals, full disks and other processes. Waits are generous: none measures speed."""

import multiprocessing
import os
import resource
import signal
import subprocess
import threading

import pytest
from cases import EXAMPLES, write_fasta
from conftest import COMMAND, PATIENCE, output, refused, run, started, wait_for

import oasis_cli
from oasis_cli import allotment

PEPTIDE = "DKDGDGCITTKEL"


def parts_in(folder):
    return list(folder.glob(".*.tmp"))


def start_of_a_build(process, folder):
    """Leaves makeidx waiting for the rest of its input, with its file begun."""
    process.stdin.write((EXAMPLES / "proteins.fa").read_bytes() * 2)
    wait_for(lambda: parts_in(folder))


@pytest.mark.parametrize(("first", "second"), [(b">a\n%s\n>", b"b\n%s\n>"), (b"%s\n", b"%s\n")])
def test_queries_on_stdin_are_answered_as_they_arrive(proteins, first, second):
    with started("search", "-d", proteins, "-n", 1) as process:
        for text in (first, second):
            process.stdin.write(text % PEPTIDE.encode())
            assert process.stdout.readline().split(b"\t")[1] == b"P59220"


def test_a_closed_pipe_stops_the_work_quietly(proteins, endless):
    with started(
        "search", "-d", proteins, "-q", endless, "--task", "blastp", "--min-score", 10**5
    ) as process:
        process.stdout.close()  # nothing will ever be written, so only a watcher can notice
        assert (process.wait(PATIENCE), process.stderr.read()) == (0, b"")


def test_head_under_pipefail(proteins):
    command = [*COMMAND, "search", "-d", proteins, PEPTIDE, "--min-score", "1", "--max-hsps", "all"]
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", '"$@" | head -1', "-", *command], capture_output=True
    )
    assert (done.returncode, done.stderr, done.stdout.count(b"\n")) == (0, b"", 1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("engine", ["best-first", "depth-first", "scan"])
def test_a_signal_ends_a_search_and_leaves_no_output(proteins, endless, tmp_path, engine, number):
    (out := tmp_path / "out").write_text("old")
    arguments = "-q", endless, "--task", "blastp", "--engine", engine, "-o", out
    with started("search", "-d", proteins, *arguments) as process:
        wait_for(lambda: any(part.stat().st_size for part in parts_in(tmp_path)))
        assert out.read_text() == "old"
        process.send_signal(number)
        assert (process.wait(PATIENCE), process.stderr.read()) == (128 + number, b"")
    assert (os.listdir(tmp_path), out.read_text()) == (["out"], "old")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_killed_build_leaves_the_old_index(tmp_path, number):
    index = tmp_path / "db.oasis"
    output("makeidx", EXAMPLES / "peptides.fa", "-o", index)
    before = index.read_bytes()
    with started("makeidx", "-", "-o", index) as process:
        start_of_a_build(process, tmp_path)
        process.send_signal(number)
        assert process.wait(PATIENCE) == (-number if number == signal.SIGKILL else 128 + number)
    assert (index.read_bytes(), len(parts_in(tmp_path))) == (before, number == signal.SIGKILL)
    output("makeidx", EXAMPLES / "peptides.fa", "-o", index)
    assert os.listdir(tmp_path) == ["db.oasis"]


def test_two_builds_at_once_under_a_running_search(tmp_path):
    index = tmp_path / "db.oasis"
    output("makeidx", write_fasta(tmp_path / "old.fa", {"old": PEPTIDE}), "-o", index)
    with started("search", "-d", index) as search, started("makeidx", "-", "-o", index) as slow:
        search.stdin.write(PEPTIDE.encode() + b"\n")
        row = search.stdout.readline()
        start_of_a_build(slow, tmp_path)
        output("makeidx", EXAMPLES / "peptides.fa", "-o", index)
        assert (slow.communicate(), slow.returncode) == ((b"", b""), 0)
        assert search.communicate(PEPTIDE.encode())[0] == row.replace(b"Query_1", b"Query_2")
    assert "sequences\t4022\n" in output("info", "--check", index)


def test_output_to_devices_pipes_and_links(proteins, tmp_path):
    arguments = "search", "-d", proteins, PEPTIDE
    expected, received = output(*arguments), []
    assert output(*arguments, "-o", "/dev/stdout") == expected
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()))
    reader.start()
    output(*arguments, "-o", pipe)
    reader.join()
    assert (received, pipe.is_fifo()) == ([expected], True)
    (tmp_path / "link").symlink_to(tmp_path / "target")
    output(*arguments, "-o", tmp_path / "link")
    assert ((tmp_path / "target").read_text(), (tmp_path / "link").is_symlink()) == (expected, True)


def limited(kind, value):
    return lambda: resource.setrlimit(kind, (value, value))


def test_a_full_disk_is_an_error(proteins, tmp_path):
    search = "search", "-d", proteins, PEPTIDE
    if os.path.exists("/dev/full"):
        assert "No space left" in refused(1, *search, "-o", "/dev/full")
    for arguments in (search, ("makeidx", EXAMPLES / "proteins.fa")):
        message = refused(
            1, *arguments, "-o", tmp_path / "out", preexec_fn=limited(resource.RLIMIT_FSIZE, 200)
        )
        assert message == f"oasis: {tmp_path / 'out'}: File too large\n"
    assert os.listdir(tmp_path) == []


def test_a_bad_query_late_in_the_input_leaves_no_output_file(proteins, tmp_path):
    stdin = b">q\nDKDGDGCITTKEL\n" * 70_000 + b"#"
    assert "line 140001" in refused(
        1, "search", "-d", proteins, "-n", 1, "-o", tmp_path / "out", stdin=stdin
    )
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("megabytes", [60, 120, 200, 280, 330, 400, 500, 1000])
def test_under_a_limit_on_address_space_it_works_or_says_what_it_needs(proteins, megabytes):
    arguments = "search", "-d", proteins, "-q", EXAMPLES / "peptides.fa"
    done = run(*arguments, preexec_fn=limited(resource.RLIMIT_AS, megabytes << 20))
    if done.returncode == 0 or megabytes == 1000:
        assert done.stdout == output(*arguments)
    else:
        assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
        needed = int(done.stderr.rpartition("ulimit -v ")[2].split()[0])
        assert run(*arguments, preexec_fn=limited(resource.RLIMIT_AS, needed << 10)).returncode == 0


@pytest.mark.parametrize(
    ("membership", "files", "slurm", "expected"),
    [
        ("0::/", {}, "", 8),
        ("0::/", {}, "3", 3),
        (
            "0::/job/step",
            {"job/cpu.max": "150000 100000", "job/step/cpu.max": "max 100000"},
            "3",
            2,
        ),
        (
            "4:cpu,cpuacct:/job",
            {
                "cpu,cpuacct/job/cpu.cfs_quota_us": "400000",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
            },
            "",
            4,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, "many", 8),
    ],
)
def test_default_threads(membership, files, slurm, expected, tmp_path, monkeypatch):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(allotment, "CGROUPS", str(tmp_path))
    monkeypatch.setattr(allotment, "MEMBERSHIP", str(tmp_path / "membership"))
    monkeypatch.setattr(allotment, "_cpu_quotas", allotment._cpu_quotas.__wrapped__)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert allotment.thread_count(None) == expected
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {5})
    assert allotment.thread_count(None) == 1


@pytest.mark.filterwarnings("ignore:.*fork")
def test_the_api_works_in_a_forked_child(proteins, endless):
    index, context = oasis_cli.open_index(proteins), multiprocessing.get_context("fork")
    expected, answers = list(index.search(PEPTIDE)), context.SimpleQueue()
    running = index.search_file(endless, task="blastp", threads=2)
    next(running)
    child = context.Process(target=lambda: answers.put(list(index.search(PEPTIDE, threads=2))))
    child.start()
    assert answers.get() == expected
    child.join()
    running.close()
