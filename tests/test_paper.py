"""The worked example of the OASIS paper (sections 2.2, 2.3 and 3.3)."""

import pytest
from cases import ENGINES, write_fasta

import oasis_cli
from oasis_cli.index.build import write_index
from oasis_cli.index.database import open_database
from oasis_cli.sequences.alphabet import DNA

TARGET = "AGTACGCCTAG"
UNIT = {"reward": 1, "penalty": -1, "gapopen": 0, "gapextend": 1, "strand": "plus", "min_score": 1}


@pytest.fixture
def path(tmp_path):
    fasta, index = write_fasta(tmp_path / "t.fa", {"t": TARGET}), str(tmp_path / "t.oasis")
    write_index([str(fasta)], index, DNA, threads=1, bucket_leaves=1)
    return index


def suffixes_below(volume, letters):
    node, end = volume.nodes[0], len(volume.leaves)
    for code in map(DNA.code, letters):
        children = int(node["children"])
        if not children >> code & 1:
            return []
        child = node["first_child"] + (children & (1 << code) - 1).bit_count()
        end = volume.nodes[child + 1]["first_leaf"] if children >> code + 1 else end
        node = volume.nodes[child]
    return sorted(volume.leaves[node["first_leaf"] : end] - volume.sequences.starts[0])


def test_the_tree_of_figure_2(path):
    (volume,) = open_database(path).volumes
    expected = {"": [*range(11)], "A": [0, 3, 9], "AG": [0, 9], "C": [4, 6, 7], "G": [1, 5, 10]}
    expected |= {"TA": [2, 8], "TAG": [8], "TACG": [2], "GG": []}
    assert {letters: suffixes_below(volume, letters) for letters in expected} == expected


@pytest.mark.parametrize("engine", ENGINES)
def test_the_search_of_section_3_3(path, engine):
    index = oasis_cli.open_index(path)
    (hit,) = index.search("TACG", engine=engine, max_hsps=1, **UNIT)
    assert (hit.score, hit.subject_start, hit.subject_aligned) == (4, 3, "TACG")
    second = list(index.search("TACG", engine=engine, **UNIT))[1]
    assert (second.score, second.subject_start, second.subject_aligned) == (2, 9, "TA")  # leaf 8
