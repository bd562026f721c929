"""Which hits become rows, and in what order."""

from typing import Any

import numpy as np

from ..kernels.runtime.memory import Flags, Int64s, Records
from ..kernels.sort import Sort, radix_sort
from .hits import Hits
from .options import SearchOptions

FEW_HITS = 1000


def _ranks(groups: Int64s) -> Int64s:
    """Each element's place within its run of equal elements."""
    places = np.arange(len(groups))
    starts = np.flatnonzero(groups[1:] != groups[:-1]) + 1
    firsts = np.zeros(len(groups), np.int64)
    firsts[starts] = starts
    return places - np.maximum.accumulate(firsts)


def _stable_order(*keys: np.ndarray[Any, Any]) -> Int64s:
    """Like numpy's lexsort with the first key foremost, and several times faster."""
    count = len(keys[0])
    if count < FEW_HITS:
        return np.lexsort(keys[::-1])
    order, place_bits = np.arange(count), count.bit_length()
    packed, used = np.arange(count), place_bits

    def places_in_order(values: Int64s) -> Int64s:
        radix_sort(Sort(values=values, ignored_bits=place_bits))
        return values & (1 << place_bits) - 1

    for key in reversed(keys):
        values = key.astype(np.int64) - key.min()
        bits = int(values.max()).bit_length()
        if used + bits > 63:
            order = order[places_in_order(packed)]
            packed, used = np.arange(count), place_bits
        packed |= values[order] << used
        used += bits
    return order[places_in_order(packed)]


def pairs_of(records: Records) -> Int64s:
    """One number for each pair of query and subject."""
    return records["query"].astype(np.int64) << 48 | records["subject"]


def _first_of_subject(pairs: Int64s) -> Int64s:
    """For each row, the place of the first row with the same query and subject."""
    _, firsts, pair_of = np.unique(pairs, return_index=True, return_inverse=True)
    return firsts[pair_of]


def _passes(records: Records, lengths: Int64s, options: SearchOptions) -> Flags:
    kept = ~(records["evalue"] > options.max_evalue)
    if options.min_score:
        kept &= records["score"] >= options.min_score
    if options.min_identity:
        kept &= 100.0 * records["identities"] / records["columns"] >= options.min_identity
    if options.min_coverage:
        covered = records["query_end"] - records["query_start"]
        kept &= 100.0 * covered / lengths[records["query"]] >= options.min_coverage
    return kept


def ordered(hits: Hits, lengths: Int64s, options: SearchOptions, max_hsps: int) -> Hits:
    """Sort hits and apply the limits. The sorts are stable, so ties keep the aligner's order."""
    records = hits.records
    kept = _passes(records, lengths, options)
    if len(records) < 2:
        return hits if kept.all() else Hits(records[:0], hits.runs)
    query, subject, strand = (records[name].copy() for name in ("query", "subject", "strand"))
    pair, worse, order = pairs_of(records), -records["score"], np.arange(len(records))
    if max_hsps:
        order = _stable_order(query, subject, worse, strand, records["subject_end"])
        order = order[_ranks(pair[order]) < max_hsps]
    order = order[kept[order]]
    keys = (query, worse, subject, strand, records["subject_start"], records["subject_end"])
    order = order[_stable_order(*(key[order] for key in keys))]
    if options.best:
        order = order[worse[order] == worse[order[np.arange(len(order)) - _ranks(query[order])]]]
    if options.max_target_seqs:
        firsts = _first_of_subject(pair[order])
        leaders = np.flatnonzero(firsts == np.arange(len(order)))
        wanted = np.zeros(len(order), bool)
        wanted[leaders[_ranks(query[order][leaders]) < options.max_target_seqs]] = True
        order = order[wanted[firsts]]
    if options.max_hits:
        order = order[_ranks(query[order]) < options.max_hits]
    if options.order == "subject":
        order = order[_stable_order(_first_of_subject(pair[order]))]
    return hits.take(order)
