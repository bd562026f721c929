"""Writes the benchmark's sequences and queries.

The sequences are real and come from two Debian packages (300 MB, downloaded once): Swiss-Prot
2014_01 entries with a GO process term (metastudent-data; UniProt Consortium, CC BY 4.0) and the
first 70 Mbp of GRCh37 chromosome X (smalt-examples). The seed changes the queries alone.
"""

import gzip
import random
import subprocess
from pathlib import Path

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
COMPLEMENT = str.maketrans("ACGT", "TGCA")

Record = tuple[str, str]


def read_fasta(path: Path) -> list[Record]:
    entries = (entry.partition("\n") for entry in ("\n" + path.read_text()).split("\n>")[1:])
    return [(header, body.replace("\n", "")) for header, _, body in entries]


def write_fasta(path: Path, records: list[Record]) -> None:
    with path.open("w") as out:
        for name, sequence in records:
            out.write(f">{name}\n")
            out.writelines(sequence[i : i + 80] + "\n" for i in range(0, len(sequence), 80))


def unpack(package: str, folder: Path) -> Path:
    if not list(folder.glob(f"{package}_*.deb")):
        subprocess.run(["apt-get", "download", package], cwd=folder, check=True)
    deb = next(folder.glob(f"{package}_*.deb"))
    subprocess.run(["dpkg", "-x", deb, folder / "unpacked"], check=True)
    return folder / "unpacked/usr/share"


def write_databases(folder: Path) -> None:
    blast_db = unpack("metastudent-data", folder) / "metastudent-data/dataset_201401/BPO"
    dump = folder / "unpacked/sprot.fa"
    command = ["blastdbcmd", "-db", f"{blast_db}/goasp.fasta", "-entry", "all", "-out", str(dump)]
    subprocess.run(command, check=True)
    proteins = [(header.split("|")[0], sequence) for header, sequence in read_fasta(dump)]
    random.Random(0).shuffle(proteins)
    for millions in (4, 40):
        count = size = 0
        while size < millions * 10**6:
            size += len(proteins[count][1])
            count += 1
        write_fasta(folder / f"sprot{millions}.fa", proteins[:count])
    write_fasta(folder / "sprot178.fa", proteins)
    genome = unpack("smalt-examples", folder) / "doc/smalt/test/data/hs37chrXtrunc.fa.gz"
    (folder / "chrx.fa").write_bytes(gzip.decompress(genome.read_bytes()))


def cut(rng: random.Random, sources: list[str], length: int, letters: str) -> str:
    while True:
        source = rng.choice(sources)
        start = rng.randrange(max(1, len(source) - length))
        piece = source[start : start + length]
        if len(piece) == length and set(piece) <= set(letters):
            return piece


def mutate(rng: random.Random, sequence: str, count: int, letters: str) -> str:
    residues = list(sequence)
    for i in rng.sample(range(len(residues)), count):
        residues[i] = rng.choice(letters.replace(residues[i], ""))
    return "".join(residues)


def write_queries(folder: Path, seed: int) -> None:
    rng = random.Random(seed)
    proteins = [sequence for _, sequence in read_fasta(folder / "sprot178.fa")]
    genome = [sequence.upper() for _, sequence in read_fasta(folder / "chrx.fa")]
    lengths = [min(56, 6 + int(rng.gammavariate(2, 5.3))) for _ in range(98)] + [6, 56]
    oligos = [cut(rng, genome, rng.randint(18, 25), "ACGT") for _ in range(200)]
    oligos = [o[::-1].translate(COMPLEMENT) if i % 2 else o for i, o in enumerate(oligos)]
    epitopes = [cut(rng, proteins, rng.randint(8, 11), AMINO_ACIDS) for _ in range(1000)]
    queries = {
        "motif": [cut(rng, proteins, length, AMINO_ACIDS) for length in lengths],
        "epitope": [mutate(rng, e, i % 2, AMINO_ACIDS) for i, e in enumerate(epitopes)],
        "protein": rng.sample([p for p in proteins if 100 <= len(p) <= 1000], 10),
        "oligo": [mutate(rng, o, i % 3, "ACGT") for i, o in enumerate(oligos)],
    }
    genes = [cut(rng, genome, rng.randint(500, 2000), "ACGT") for _ in range(10)]
    genes = [mutate(rng, gene, len(gene) * 8 // 100, "ACGT") for gene in genes]
    queries["gene"] = ["".join(base for base in gene if rng.random() > 0.02) for gene in genes]
    for kind, sequences in queries.items():
        write_fasta(folder / f"{kind}s.fa", [(f"{kind}{i}", s) for i, s in enumerate(sequences, 1)])


def write_workloads(folder: Path, seed: int) -> None:
    if not (folder / "chrx.fa").exists():
        write_databases(folder)
    write_queries(folder, seed)
    rng = random.Random(seed)
    proteins = [sequence for _, sequence in read_fasta(folder / "sprot40.fa")]
    present = [(f"p{i}", cut(rng, proteins, rng.randint(9, 15), AMINO_ACIDS)) for i in range(10**6)]
    write_fasta(folder / "million.fa", present)
    write_fasta(folder / "tenth.fa", present[: 10**5])
    write_fasta(folder / "one.fa", [("one", "DKDGDGCITTKEL")])
    write_fasta(folder / "motifs20.fa", read_fasta(folder / "motifs.fa")[::5])
    longest = next(p for p in proteins if 1900 <= len(p) <= 2100)
    write_fasta(folder / "long.fa", [("long", longest)])
