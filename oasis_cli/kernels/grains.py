"""The scan's recurrence, at three grains.

At the fine grain it is Gotoh's. At the others, four or eight neighbouring columns share their gap
scores: a gap opens from the best of their cells, and may land in any of them at the price of the
nearest. That never lowers a score, so no seed is lost, and it takes half the instructions.

Every gap score stays at or above zero, and so holds the cells there.
"""

from .runtime.lanes import (
    Lanes,
    greater,
    load,
    maximum,
    minus,
    minus_to_zero,
    plus_saturating,
    splat,
    store,
    width,
)
from .runtime.memory import Int8s
from .runtime.primitives import inline, routine, view
from .scanner import COARSE, MEDIUM, STEP, Band, Scanner, choose_grain, report
from .seeds import SEED_COLUMNS
from .task import BYTE_MAX, Filter

Four = tuple[Lanes, Lanes, Lanes, Lanes]
Costs = tuple[Lanes, Lanes, Lanes]  # of opening a gap, of extending one across, and down


@inline
def _fine_cell(
    paired: Lanes, across: Lanes, down: Lanes, costs: Costs
) -> tuple[Lanes, Lanes, Lanes]:
    """A cell's best score, and the gap scores that it passes across and down.

    Two gaps that touch score the same in either order, so only one order is allowed for.
    """
    gap_open, extend, down_extend = costs
    rest = maximum(paired, down)
    opened = minus(rest, gap_open)
    return (
        maximum(rest, across),
        minus_to_zero(maximum(across, opened), extend),
        minus_to_zero(maximum(down, opened), down_extend),
    )


@inline
def _peak_of(cells: Four) -> Lanes:
    return maximum(maximum(cells[2], cells[3]), maximum(cells[1], cells[0]))


@inline
def _raised(cells: Four, gap: Lanes) -> Four:
    a, b, c, d = cells
    return maximum(a, gap), maximum(b, gap), maximum(c, gap), maximum(d, gap)


@inline
def _shared_gaps(
    peak: Lanes, across: Lanes, down: Lanes, costs: Costs
) -> tuple[Lanes, Lanes, Lanes]:
    """The gap score that a group's cells take, and those that it passes across and down.

    Here the costs are those of a gap's first letter, of crossing the group, and of a row.
    """
    first_letter, crossing, down_extend = costs
    entering = maximum(across, down)
    opened = minus(maximum(peak, down), first_letter)
    return (
        maximum(entering, opened),
        maximum(minus_to_zero(across, crossing), opened),
        maximum(minus_to_zero(down, down_extend), opened),
    )


@inline
def _paired(in_hand: Int8s, at: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Four:
    return (
        plus_saturating(a, load(in_hand, at)),
        plus_saturating(b, load(in_hand, at + width())),
        plus_saturating(c, load(in_hand, at + 2 * width())),
        plus_saturating(d, load(in_hand, at + 3 * width())),
    )


@inline
def _seeded_lanes(scanner: Scanner, band: Band, top: Lanes) -> int:
    """If there are any, their peaks are left for `report`."""
    lanes = greater(top, splat(band.limit))
    if lanes:
        store(view(scanner.peaks), 0, top)
    return lanes


@inline
def _fine_step(scanner: Scanner, scores: Filter, k: int, offset: int, column: int) -> None:
    """Take a strand's rows through four of the columns in hand."""
    strand, rows = scanner.strands[k], view(scanner.rows)
    in_hand, state, w = view(scanner.scores), view(scanner.state), width()
    costs = splat(scores.gap_open), splat(scores.gap_extend), splat(scores.down_extend)
    d0 = d1 = d2 = d3 = f0 = f1 = f2 = f3 = zero = splat(0)
    row = strand.first_row
    for b in range(strand.first_band, strand.end_band):
        band, top = scanner.bands[b], zero
        end = band.end
        while row < end:
            paired = _paired(in_hand, rows[row] + column * w, d0, d1, d2, d3)
            d0, e = load(state, 2 * row * w), load(state, (2 * row + 1) * w)
            d1, e, f0 = _fine_cell(paired[0], e, f0, costs)
            d2, e, f1 = _fine_cell(paired[1], e, f1, costs)
            d3, e, f2 = _fine_cell(paired[2], e, f2, costs)
            best, e, f3 = _fine_cell(paired[3], e, f3, costs)
            top = maximum(top, _peak_of(paired))
            store(state, 2 * row * w, best)
            store(state, (2 * row + 1) * w, e)
            row += 1
        lanes = _seeded_lanes(scanner, band, top)
        if lanes:
            report(scanner, k, band, lanes, offset + SEED_COLUMNS - column)


@inline
def _shared_step(scanner: Scanner, scores: Filter, k: int, offset: int, coarse: bool) -> None:
    """Take a strand's rows through the columns in hand, as one group or as two."""
    strand, rows = scanner.strands[k], view(scanner.rows)
    in_hand, state, w = view(scanner.scores), view(scanner.state), width()
    costs = (
        splat(scores.gap_open + min(scores.gap_extend, scores.down_extend)),
        splat(min(BYTE_MAX, (STEP if coarse else STEP // 2) * scores.gap_extend)),
        splat(scores.down_extend),
    )
    d0 = d1 = d2 = d3 = d4 = d5 = d6 = d7 = f0 = f4 = zero = splat(0)
    row = strand.first_row
    for b in range(strand.first_band, strand.end_band):
        band, top = scanner.bands[b], zero
        end = band.end
        while row < end:
            at, e = rows[row], load(state, (2 * row + 1) * w)
            first = _paired(in_hand, at, d0, d1, d2, d3)
            second = _paired(in_hand, at + 4 * w, d4, d5, d6, d7)
            peak = _peak_of(first)
            if coarse:
                peak = maximum(peak, _peak_of(second))
            gap, e, f0 = _shared_gaps(peak, e, f0, costs)
            d1, d2, d3, d4 = _raised(first, gap)
            if not coarse:
                top, peak = maximum(top, peak), _peak_of(second)
                gap, e, f4 = _shared_gaps(peak, e, f4, costs)
            d5, d6, d7, best = _raised(second, gap)
            d0, top = load(state, 2 * row * w), maximum(top, peak)
            store(state, 2 * row * w, best)
            store(state, (2 * row + 1) * w, e)
            row += 1
        lanes = _seeded_lanes(scanner, band, top)
        if lanes:
            report(scanner, k, band, lanes, offset + SEED_COLUMNS)
            report(scanner, k, band, lanes, offset)


@routine
def step(scanner: Scanner, scores: Filter, offset: int) -> None:
    scanner.steps += 1
    for k in range(len(scanner.strands)):
        if scanner.steps >= scanner.strands[k].next_choice:
            choose_grain(scanner, scores.savings, k)
        grain = scanner.strands[k].grain
        if grain == COARSE:
            _shared_step(scanner, scores, k, offset, True)
        elif grain == MEDIUM:
            _shared_step(scanner, scores, k, offset, False)
        else:
            for column in range(0, STEP, SEED_COLUMNS):
                _fine_step(scanner, scores, k, offset, column)
