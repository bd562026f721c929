"""The scan's recurrence, at three grains, and the choice among them.

At the fine grain it is Gotoh's. At the others, four or eight neighbouring columns share their gap
scores: a gap opens from the best of their cells, and may land in any of them at the price of the
nearest. That never lowers a score, so no seed is lost, and it takes half the instructions. It also
makes needless seeds, so each strand keeps to the coarsest grain that has paid so far.

Every gap score stays at or above zero, and so holds the cells there.
"""

from .runtime.lanes import Lanes, maximum, minus, minus_to_zero
from .runtime.memory import Struct
from .runtime.primitives import inline, routine

Four = tuple[Lanes, Lanes, Lanes, Lanes]
Costs = tuple[Lanes, Lanes, Lanes]  # of opening a gap, of extending one across, and down

STEP = 8  # columns
COARSE, MEDIUM, FINE, GRAINS = range(4)
CLUSTER_COST = 8.0  # of aligning from a cluster of seeds, in coarse steps of the whole query
CLUSTER_ROWS = 150  # or of that many of its rows
SEEDS_PER_CLUSTER = 8  # each further seed adds that small a part
EPOCH = 64  # steps between choices of grain, unless there are seeds
OPTIMISM = 16  # a grain is judged as if it had also run this part of all steps without a seed


class Tally(Struct):
    """What one strand has spent at one grain."""

    steps: int
    seeds: int  # the first of a cluster counts SEEDS_PER_CLUSTER


@routine
def pays(tally: Tally, saving: float, rows: int, all_steps: int) -> bool:
    """Whether a grain's seeds have cost less than it has saved, beside the next finer one.

    Most of them are needless, so the finer grain's own need not be known. Optimism gives a grain
    that was unlucky another try.
    """
    seed_cost = CLUSTER_COST / SEEDS_PER_CLUSTER * min(rows, CLUSTER_ROWS) / rows
    return tally.seeds * seed_cost < saving * (tally.steps + all_steps / OPTIMISM + EPOCH)


@inline
def fine_cell(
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
def peak_of(cells: Four) -> Lanes:
    return maximum(maximum(cells[2], cells[3]), maximum(cells[1], cells[0]))


@inline
def raised(cells: Four, gap: Lanes) -> Four:
    a, b, c, d = cells
    return maximum(a, gap), maximum(b, gap), maximum(c, gap), maximum(d, gap)


@inline
def shared_gaps(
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
