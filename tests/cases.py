"""Seeded random searches, awkward on purpose: repeats, ambiguity letters and odd schemes."""

import os
import random
from pathlib import Path
from typing import NamedTuple

import oracle

import oasis_cli
from oasis_cli.index.build import write_index
from oasis_cli.sequences.alphabet import ALPHABETS

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
ENGINES = ("auto", "best-first", "depth-first", "scan")
SEEDS = range(int(os.environ.get("OASIS_TEST_CASES", "150")))
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
MATRICES = Path(oasis_cli.__file__).parent / "scoring" / "data"
MATRIX_NAMES = sorted(path.name for path in MATRICES.glob("[BP]*[0-9]"))


class Case(NamedTuple):
    dbtype: str
    subjects: dict
    query: str
    scheme: oracle.Scheme
    options: dict  # that select the scheme

    @property
    def strands(self):
        return ("plus", "minus") if self.dbtype == "nucl" else ("plus",)


def matrix_scores(name):
    lines = [line.split() for line in (MATRICES / name).read_text().splitlines() if line[0] != "#"]
    given = {
        (row[0], b): int(s) for row in lines[1:] for b, s in zip(lines[0], row[1:], strict=True)
    }
    scored_as = {letter: letter for letter in lines[0]} | {"U": "C", "O": "X"}
    return {(a, b): given[scored_as[a], scored_as[b]] for a in scored_as for b in scored_as}


def write_matrix(path, scores):
    letters = sorted({a for a, _ in scores})
    rows = [" ".join([a, *(str(scores[a, b]) for b in letters)]) for a in letters]
    path.write_text("\n".join([" ".join(letters), *rows, ""]))
    return str(path)


def write_fasta(path, records):
    path.write_text("".join(f">{name}\n{letters}\n" for name, letters in records.items()))
    return path


def read_fasta(path):
    entries = (entry.partition("\n") for entry in path.read_text().split(">")[1:])
    return {header.split()[0]: body.replace("\n", "") for header, _, body in entries}


def sample_queries(database, lengths, rate=0.08):
    """Pieces of an example database, with a few changes, as (name, letters)."""
    rng, subjects = random.Random(7), list(read_fasta(EXAMPLES / f"{database}.fa").values())
    queries = []
    for k, length in enumerate(lengths):
        subject = rng.choice([letters for letters in subjects if len(letters) > length])
        piece = subject[rng.randrange(len(subject) - length) :][:length]
        if database == "genome" and k % 2:
            piece = oracle.reverse_complement(piece)
        changed = mutated(rng, piece, "ACGT", rate)
        queries.append((f"q{k}", changed if len(changed) > 7 else piece))
    return queries


def random_letters(rng, letters, length):
    return "".join(rng.choices(letters, k=length))


def mutated(rng, sequence, letters, rate):
    pieces = []
    at = 0
    while at < len(sequence):
        kind = rng.choice("sssid") if rng.random() < rate else "="
        run = rng.choice([1, 1, 1, 2, 3, 7, 20])
        if kind == "i":
            pieces.append(random_letters(rng, letters, run))
        elif kind != "d":
            pieces.append(sequence[at] if kind == "=" else rng.choice(letters))
        at += run if kind == "d" else kind != "i"
    return "".join(pieces)


def repetitive(rng, letters, length):
    unit = random_letters(rng, letters, rng.choice([1, 2, 3, 7, length, length, length, length]))
    return mutated(rng, (unit * length)[:length], letters, 0.03) or letters[0]


def _scheme(rng, dbtype, letters, folder):
    scale = rng.choice([1, 1, 1, 1, 1, 3, 70, 700])
    kind = rng.choice(["standard", "standard", "file"])
    if kind == "file":
        bias = rng.choice([-8, -5, -2])
        scores = {
            (a, b): rng.randint(*((scale, 9 * scale) if a == b else (bias * scale, 2 * scale)))
            for a in letters
            for b in letters
        }
        options = {"matrix": write_matrix(folder / "matrix", scores)}
    elif dbtype == "prot":
        options, scale = {"matrix": rng.choice(MATRIX_NAMES)}, 1
        scores = matrix_scores(options["matrix"])
    else:
        reward, penalty = rng.choice([(1, -3), (2, -3), (1, -1), (5, -4), (1, 0), (1, -12)])
        options = {"reward": reward * scale, "penalty": penalty * scale}
        scores = oracle.dna_scores(reward * scale, penalty * scale)
    gap_open = rng.choice([0, 0, 1, 2, 5, 9, 11, 200]) * scale
    gap_extend = rng.choice([1, 1, 2, 2, 4, 9, 150]) * rng.choice([scale, scale, 1])
    options |= {"gapopen": gap_open, "gapextend": gap_extend, "lambda_": 0.3 / scale, "kappa": 0.1}
    return oracle.Scheme(scores, gap_open, gap_extend), options


def random_case(rng, folder, longest_query=70):
    dbtype = rng.choice(["prot", "nucl"])
    every = AMINO_ACIDS + "BJZXUO*" if dbtype == "prot" else "".join(oracle.BASES)
    plain = AMINO_ACIDS if dbtype == "prot" else "ACGT"
    letters = rng.choice([plain, plain, plain * 4 + every, plain[: rng.randint(2, 4)]])
    lengths = [rng.randint(1, 12), rng.randint(8, 20), rng.randint(15, 36)]
    query = repetitive(rng, letters, rng.choice([*lengths, rng.randint(30, longest_query)]))
    subjects = {}
    for k in range(rng.randint(1, 6)):
        pieces = []
        for _ in range(rng.randint(1, 3)):
            piece = query[rng.choice([0, rng.randrange(len(query))]) :][: rng.randint(1, 200)]
            if dbtype == "nucl" and rng.random() < 0.5:
                piece = oracle.reverse_complement(piece)
            pieces.append(repetitive(rng, letters, rng.randint(1, 30)) * rng.randint(0, 1))
            pieces.append(mutated(rng, piece, letters, rng.choice([0, 0.05, 0.15, 0.4])))
        duplicate = subjects and rng.random() < 0.15
        subjects[f"s{k}"] = subjects["s0"] if duplicate else "".join(pieces) or letters[0]
    return Case(dbtype, subjects, query, *_scheme(rng, dbtype, every, folder))


def index_of(subjects, dbtype, folder, rng=None):
    """With `rng`, the tree is deeper than usual, and the database may span several volumes."""
    rng, path = rng or random.Random(0), str(folder / "db.oasis")
    write_index(
        [str(write_fasta(folder / "db.fa", subjects))],
        path,
        ALPHABETS[dbtype],
        threads=1,
        volume_symbols=rng.choice([10**6, 10**6, 250]),
        bucket_leaves=rng.choice([1, 2, 8, 256]),
    )
    return oasis_cli.open_index(path)


def rows_of(hits):
    return [oracle.Row(*(getattr(hit, name) for name in oracle.Row._fields)) for hit in hits]


def mutate_bytes(rng, content, resize=True):
    mutant = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at, count = rng.randrange(len(mutant) + 1 - (not resize)), rng.choice([1, 1, 4, 30])
        new = rng.choice(
            [
                rng.randbytes(count),
                bytes(count),
                b"\xff" * count,
                rng.choice([b">", b"\n", b"\x01"]),
            ]
        )
        if resize:
            mutant[at : at + rng.choice([0, len(new), 40])] = new
        else:
            mutant[at : at + len(new)] = new[: len(mutant) - at]
    return bytes(mutant)
