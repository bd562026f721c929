"""Substitution matrices, as tables of [query letter's code, subject letter's code]."""

import functools
import os
import re

import numpy as np

from ..errors import DataError
from ..kernels.runtime.lanes import TABLE
from ..kernels.runtime.memory import Int32s
from ..sequences.alphabet import DNA, PROTEIN, Alphabet
from ..sequences.source import read_blocks

DATA = os.path.join(os.path.dirname(__file__), "data")
BUILT_IN = ("BLOSUM45", "BLOSUM50", "BLOSUM62", "BLOSUM80", "BLOSUM90", "PAM30", "PAM70", "PAM250")
LARGEST_SCORE = 10_000
_LARGEST_FILE = 1 << 20


def _read_text(path: str) -> str:
    content = b""
    for block in read_blocks(path):
        content += block
        if len(content) > _LARGEST_FILE:
            raise DataError(f"{path}: too large to be a scoring matrix")
    return content.decode("latin-1")


def _letter(word: str, place: str, seen: list[str]) -> str:
    if not re.fullmatch(r"[A-Za-z*-]", word):
        raise DataError(f"{place}: expected a letter, not {word[:20]!a}")
    if word.upper() in seen:
        raise DataError(f"{place}: the letter {word} comes twice")
    return word.upper()


def _score(word: str, place: str) -> int:
    if not re.fullmatch(r"[-+]?[0-9]{1,9}(\.0*)?", word):
        raise DataError(f"{place}: expected a whole number, not {word[:20]!a}")
    if abs(score := int(float(word))) > LARGEST_SCORE:
        raise DataError(f"{place}: the score {score} is beyond the limit of {LARGEST_SCORE}")
    return score


def _parse(text: str, path: str) -> tuple[list[str], dict[str, list[int]]]:
    """NCBI's layout: a line of letters, then a letter and its scores on each line."""
    columns: list[str] = []
    rows: dict[str, list[int]] = {}
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        words, place = re.split("[#;]", line)[0].split(), f"{path}, line {number}"
        if words and not columns:
            for word in words:
                columns.append(_letter(word, place, columns))
        elif words:
            letter = _letter(words[0], place, list(rows))
            if letter not in columns:
                raise DataError(f"{place}: the letter {letter} has a row but no column")
            if len(words) != len(columns) + 1:
                raise DataError(f"{place}: expected {len(columns)} scores, not {len(words) - 1}")
            rows[letter] = [_score(word, place) for word in words[1:]]
    if not columns:
        raise DataError(f"{path}: there is no matrix in it")
    if missing := [letter for letter in columns if letter not in rows]:
        raise DataError(f"{path}: the letter {missing[0]} has a column but no row")
    return columns, rows


def read_matrix(path: str, alphabet: Alphabet) -> Int32s:
    """A letter that the file lacks scores as its stand-in, or else as the file's lowest score."""
    columns, rows = _parse(_read_text(path), path)
    given = np.array([rows[letter] for letter in columns])
    given = np.pad(given, (0, 1), constant_values=given.min())
    stand_ins = {"T": "U"} if alphabet is DNA else {"U": "C"}
    unknown = "N" if alphabet is DNA else "X"
    places = []
    for letter in alphabet.letters[1:]:
        known = [c for c in (letter, stand_ins.get(letter), unknown) if c in columns]
        places.append(columns.index(known[0]) if known else len(columns))
    matrix = np.zeros((TABLE, TABLE), np.int32)
    matrix[1 : len(places) + 1, 1 : len(places) + 1] = given[np.ix_(places, places)]
    return matrix


@functools.cache
def built_in_matrix(name: str) -> Int32s:
    return read_matrix(os.path.join(DATA, name), PROTEIN)


def match_matrix(reward: int, penalty: int) -> Int32s:
    """BLAST's DNA scores. Codes that share a base score the mean over the vaguer one's bases."""
    matrix = np.zeros((TABLE, TABLE), np.int32)
    for a in range(1, len(DNA.letters)):
        for b in range(1, len(DNA.letters)):
            bases = max(a.bit_count(), b.bit_count())
            mean = (reward + (bases - 1) * penalty) / bases
            matrix[a, b] = int(mean + (0.5 if mean > 0 else -0.5)) if a & b else penalty
    return matrix
