"""BLAST+'s options that oasis lacks: what to say to someone who gives one."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from ..errors import UsageError

# These describe what oasis does anyway, so they are accepted with the values here.
ALREADY_SO = {
    "-comp_based_stats": ("0", "f", "false"),
    "-seg": ("no",),
    "-dust": ("no",),
    "-soft_masking": ("false", "f", "0"),
}

_MASKS = "nothing is masked; to hide a region, replace it with N or X"
_ADVICE = {
    "comp_based_stats": "scores are never adjusted for composition; give -comp_based_stats 0",
    "seg|dust|soft_masking|lcase_masking|filtering_db|window_masker_.*|db_...._mask": _MASKS,
    "word_size|threshold|window_size|xdrop_.*|no_greedy|use_sw_tback|template_.*|off_diagonal_range"
    "|use_index|index_name": "the search is exact and has no heuristic to tune; leave it out",
    "ungapped": "use --max-mismatches, or a high --gapopen",
    "num_alignments|num_descriptions": "use --max-hits or -max_target_seqs",
    "culling_limit|best_hit_.*|subject_besthit": "use --best or --max-hsps",
    "min_raw_gapped_score": "use --min-score",
    "searchsp": "use --dbsize",
    "sorthits|sorthsps": "use --order",
    "html|line_length|show_gis": "use --outfmt",
    "query_loc": "cut the query first, as with samtools faidx",
    "remote|entrez_query|subject_loc|(negative_)?(taxids|taxidlist|gilist|seqidlist|ipglist)": (
        "put the sequences that you want in a FASTA file, and use oasis makeidx or oasis sw"
    ),
    "parse_deflines|parse_seqids": "an id is always the header's first word; leave it out",
    "mt_mode": "use --threads",
    "in": "name the FASTA files with no option before them",
    "title|hash_index|blastdb_version|max_file_sz|input_type|taxid|taxid_map": "leave it out",
    "help": "use --help",
}


def without_blast_options(args: list[str], options: dict[str, Any]) -> Iterator[str]:
    """Pass arguments on to click, which would read an unknown word like -dust as -d ust."""
    words = iter(args)
    for word in words:
        name, equals, value = word.partition("=")
        if word == "--":
            yield from (word, *words)
        elif name in options or not re.fullmatch(r"-(in|[a-z][a-z_]{2,})", name):
            yield word
            if word in options and not options[word].is_flag:
                yield from itertools.islice(words, 1)
        elif (
            name not in ALREADY_SO
            or (value if equals else next(words, "")).lower() not in ALREADY_SO[name]
        ):
            for pattern, advice in _ADVICE.items():
                if re.fullmatch(pattern, name[1:]):
                    raise UsageError(f"BLAST's {name} does not apply: {advice}")
            hint = f"; did you mean -{name}?" if "-" + name in options else ""
            raise UsageError(f"there is no option {name}{hint}")
