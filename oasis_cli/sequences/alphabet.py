"""The two alphabets. A letter's code is its place in `letters`; code 0 ends a sequence."""

from typing import NamedTuple

import numpy as np

from ..errors import UsageError
from ..kernels.runtime.memory import Bytes


class Alphabet(NamedTuple):
    name: str
    noun: str
    letters: str
    complements: str
    common: str  # the letters that are not ambiguous
    bits: int

    def code(self, letter: str) -> int:
        return self.letters.index(letter, 1)

    def characters(self) -> bytes:
        """A table for `bytes.translate`, from codes to letters."""
        return self.letters.encode().ljust(256, b"?")

    def complement_codes(self) -> Bytes:
        return np.array([self.letters.index(letter) for letter in self.complements], np.uint8)


_AMINO_ACIDS = "-ABCDEFGHIJKLMNOPQRSTUVWXYZ*"
PROTEIN = Alphabet("prot", "protein", _AMINO_ACIDS, _AMINO_ACIDS, "ACDEFGHIKLMNPQRSTVWY", 5)
# A code has one bit for each base that it stands for: A, C, G, T.
DNA = Alphabet("nucl", "DNA", "-ACMGRSVTWYHKDBN", "-TGKCYSBAWRDMHVN", "ACGT", 4)
ALPHABETS = {alphabet.name: alphabet for alphabet in (PROTEIN, DNA)}


def alphabet_named(name: str) -> Alphabet:
    if name not in ALPHABETS:
        raise UsageError(f"the database type must be prot or nucl, not {name!r}")
    return ALPHABETS[name]


def guess_alphabet(letters: bytes) -> Alphabet:
    """DNA if nine letters in ten are bases or N, or if half are and none is protein's alone."""
    upper = letters.upper()
    others = upper.translate(None, b"ACGTUN")
    only_protein = others.translate(None, DNA.letters.encode())
    return DNA if len(others) <= len(upper) * (0.1 if only_protein else 0.5) else PROTEIN
