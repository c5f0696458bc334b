"""The search's constants. Lengths are in part sizes, and volumes in mean parts.

A part size is the cube root of the mean part volume. Contacts are springs of stiffness 1, so a
pressure is also about the depth of a typical overlap.
"""

from dataclasses import dataclass, replace
from typing import Any

from ..model.problem import Problem

Changes = tuple[tuple[str, Any], ...]  # other values for some fields, by name


@dataclass(frozen=True)
class Config:
    """It travels with every task, so an experiment is `Search(…, config=Config(climbs=9))`."""

    # The cooling schedule.
    first_pressure: float = 0.04
    last_pressure: float = 0.004  # below this, hardly any move is kept
    first_temperature: float = 1.5  # the typical loss of volume that a move may cause
    cooling_power: float = 1.3  # of the progress: most is gained while it is hot
    hot_from: int = 30  # parts: with fewer, the temperature is less in proportion
    finer_covers_at: tuple[float, ...] = (0.4, 0.75)  # shares of it, in a job without fields
    moves_per_pressure: int = 80
    moves_per_untangling: int = 400

    # Contacts. Overlaps that only fit under pressure jam once it is off, worst at fixed walls.
    stiffening: float = 100.0
    stiffening_pressure: float = 0.01  # at which the stiffening is that
    stiffening_power: float = 2.5  # of the fall in pressure
    fixed_wall_inset: float = 0.2  # times the root of the pressure
    field_stiffness: float = 0.5  # of each point: a contact has several
    firm_depth: float = 0.035  # at which a point's energy is twice a plain spring's, at first
    least_field_gap: float = 0.6  # in cells: a field cannot see a wall that is thinner

    # Relaxation.
    iterations: int = 150
    tolerance: float = 8e-3  # a volume: relaxing ends when a few iterations gain less
    patience: float = 8.0  # a move is given up if this many times its recent gain would not do
    longest_step: float = 0.06  # so that nothing jumps through a wall
    piece_skin: float = 0.6  # in piece radii: how far ahead neighbours are listed
    field_skin: float = 0.5  # the same for the balls around fields
    local_reach: float = 0.01  # a move first relaxes only the parts that are this near touching
    local_iterations: int = 24
    credit: float = 1.0  # times the energy that a move frees: what settling is expected to add
    most_credit: float = 0.5  # a volume
    moves_per_settling: int = 5  # that are kept, and are not idle. Those of images count too

    # Proposals.
    cell: float = 0.12
    planar_cell: float = 0.05  # on a plate, where the next three shrink with it
    band: float = 0.04  # crowding starts this far outside a part's gap
    shell: float = 0.07  # and a probe this much farther out still lies beside the part
    deepest: float = 0.12  # deeper than this is no worse, so that thin walls count too
    linear: int = 4  # these three are as in `stamps.price`
    loose: int = 4
    give: int = 1
    heat_bias: float = 4.0  # the cost to each probe of a band that is full
    probe_spacing: float = 0.22
    least_probes: int = 48
    most_probes: int = 640  # a multiple of 16
    rotations: int = 72
    columns: int = 28  # of places, scanned for each rotation
    usual_columns: int = 3000  # a grid that has more gets more scanned, up to this factor
    most_columns_factor: float = 4.0
    optimism: float = 0.6  # a place is given up if it loses with the rest at this share of the best
    worth_a_walk: float = 1.6  # times the worst finalist's cost: such a place is walked downhill
    climbs: int = 6  # small turns tried on each finalist
    finalists: int = 4  # which the phi-functions then refine
    aligned_share: float = 0.7  # of the rotations are a shape's own, which give flush fits
    borrowed_frames: float = 0.35  # the share of seats that are flush with a neighbour instead
    refine_iterations: int = 12
    finalist_spread: float = 2.0  # times the best one's crowding: the others are not refined
    better_seat: float = 0.8  # a later finalist must have less than this share of the energy
    hope: float = 50.0  # refining hardly ever lowers a pose's energy by more than this factor
    snug_energy: float = 0.01  # times the root of the pressure: a seat this good will do

    # Moves.
    move_odds: tuple[tuple[str, float], ...] = (
        ("relocate", 0.2),
        ("turn", 0.2),
        ("rebuild", 0.2),
        ("swap", 0.1),
        ("barge", 0.4),
    )
    rebuild_neighbours: int = 6  # from which a rebuild takes a few
    rebuild_end: float = 0.7  # the chance that it lifts no further one
    hurt: float = 0.1  # times the root of the pressure: the energy at which a barge evicts a part
    most_evicted: int = 4
    dearest_probe: float = 15.0  # a move's seat must cost less, in the mean of its probes
    stress_bias: float = 0.6  # the power of its energy by which a part is chosen
    novelty: float = 0.6  # up to this share of a moved part must leave its old place
    idle: float = 0.01  # a volume: a move that frees and costs less energy needs no relaxation
    tier_shares: tuple[float, float] = (0.6, 0.2)  # of the typical bulk, under which a tier begins
    aside_share: float = 0.03  # of all the parts' boxes, at most, is left out of the early search
    aside_size: float = 0.1  # of the typical bulk, at most
    all_parts_from: float = 0.9  # this share of the schedule
    hopeless_energy: float = 12.0  # times the root of the pressure: dearer seats are not relaxed

    # Traps.
    least_play: float = 0.002  # a fit with less counts as wedged
    least_field_play: float = 0.2  # the same, in cells
    least_pinch: float = 1e-4  # a part that is pressed less from opposite sides is not wedged
    deepest_touch: float = 0.8  # of the gap: fields that are deeper may pass through each other
    trap_reach: float = 0.15  # parts that are this near touching may form a trap
    trap_iterations: int = 40
    tangle_depth: float = 0.008  # in open space, only parts through each other overlap so much
    attempts_before_growing: int = 2
    more_attempts_if_dense: int = 18  # for a filler, or a part that a proof has evicted
    dearest_seat: float = 10.0  # times the root of the pressure: a dearer one counts as a trap
    seat_attempts: int = 7  # before a body is left in a trap, for the moves to sort out
    retry_novelty: float = 0.5  # the share of a body that must leave a place that it was trapped in

    # Making a layout feasible.
    sound_pressure: float = 2e-4  # a layout that is not jammed keeps its promise down to this,
    sound_loss: float = 1.025  # within this factor at first,
    sound_from: float = 0.5  # and in full from this share of the schedule
    easing: float = 4.0  # the pressure is divided by this at each stage
    thinnest_skin: float = 1e-4  # parts are grown by a skin, which takes up the last overlaps
    thickest_skin: float = 8e-3
    field_skin_share: float = 0.012  # in cells: the thinnest and thickest skins, for fields
    thickest_field_skin: float = 0.5
    calibration_pressure: float = 0.001  # from which the fields' errors are allowed for
    calibration_reach: float = 0.4  # in cells beyond the gap
    feasible_rounds: int = 10
    feasible_iterations: int = 1000  # a round that is cut short costs a thicker skin
    few: int = 50  # parts. More settle too slowly for the thinnest skin
    buckled: float = 1.04  # a layout that ends this much larger than it promised is pressed again
    feasible_attempts: int = 4
    early_attempts: int = 2  # before the end of the schedule
    repair_pressure: float = 0.002
    feasible_share: float = 0.14  # of one worker's time goes into valid packings on the way
    least_gain: float = 0.007  # of the volume: less is left to the last proof
    haste: float = 0.04  # a gain of this share is worth a second of that time, in advance
    longest_unproven: float = 8.0  # seconds between two of them, in a small job

    # Fresh starts.
    proportion_spread: float = 0.35  # of the logarithm of each free size
    proportions_matter: int = 40  # in full, up to this many parts
    start_slack: float = 1.18  # times the largest parts' sides, where the volume allows
    longest_span: float = 0.5  # of a free size: a longer part lies the way that sticks out least,
    span_leeway: float = 0.03  # or by no more than this share beyond that
    start_pull: float = 0.8  # towards one side: the cost to each probe of a part size
    start_headroom: float = 2.2  # times the expected size along that side
    starts_share: float = 0.3  # of a fresh runner's first lap goes into more starts
    seat_seconds: float = 0.004  # a start that has less for each part tries fewer rotations,
    least_effort: float = 0.2  # down to this share
    start_aligned_share: float = 0.9
    order_noise: float = 0.5  # a part is seated as if its bulk were down to this share
    start_room: float = 0.8  # of the volume of the parts' boxes
    start_room_power: float = 0.05  # of a large job's size: one tangle in thousands spoils it

    # Symmetry, for jobs with copies.
    least_sources: int = 5  # bodies that are left to place
    order_bias: float = 1.5  # the power of its order by which a fresh start draws a symmetry
    axis_radius: float = 0.18  # within this of an axis, a seat counts as crowded
    tied_until: float = 0.85  # this share of the schedule, unless the leader freezes sooner

    # Races, for small jobs.
    race_share: float = 0.24  # of the schedule
    entry_share: float = 0.5  # of the race goes to fresh starts
    ample_seconds: float = 0.06  # times the bodies squared: with more time, the race is stretched,
    most_stretch: float = 12.0  # by up to this factor
    longest_catch_up: float = 1.04  # a runner that promises this many times the leader's is dropped
    good_gain: float = 0.04  # a volume: the moves of a lap's losers that the leader tries too
    most_borrowed: int = 10
    setback: float = 1.05  # a lap in which every promise grows by this factor is run again
    relapse: float = 1.002  # a lap that ends this far above its best goes back there
    frozen_laps: int = 4  # in which the leader's promise has changed by less than
    frozen_change: float = 0.0015  # this share
    reheat_between: tuple[float, float] = (0.45, 0.85)  # shares of the schedule: a frozen leader
    reheat_to: float = 0.2  # goes back to this one
    lap_seconds: float = 0.02  # for each part
    cycle_seconds: float = 0.015  # times the parts cubed: a longer anneal gains less than a race
    shortest_cycle: float = 2.0

    # Windows, for large jobs.
    large_job: int = 160  # parts
    if_large: Changes = (  # it has too few moves for each part to start soft and hot
        ("first_pressure", 0.012),
        ("first_temperature", 0.15),
        ("cooling_power", 1.0),
        ("repair_pressure", 0.008),
    )
    handful: int = 16  # parts that a start seats together, in one column of the container
    column_width: float = 5.0  # at least
    column_overlap: float = 0.7  # in radii of the largest in a handful
    column_headroom: float = 4.0  # in radii of the largest part, above the column's level
    pull_depth: float = 2.0  # under that level, where the pull ends
    window_parts: int = 30
    window_moves: int = 120
    window_reach: float = 0.6  # in their own radii: how far it extends around its parts' centres
    sweep_seconds: float = 0.007  # for each part, between two squeezes
    least_sweeps: int = 8
    seam: float = 0.7  # parts this near a cut hold still, so two workers do not fill one vacancy

    # The paper's method: shares of the time, and the most seconds. Moves gain far more.
    opening_share: float = 0.07
    longest_opening: float = 2.0
    polish_share: float = 0.025
    longest_polish: float = 5.0

    # With fields, the moves that gain are those of loaded parts, whose neighbours yield slowly.
    with_fields: Changes = (
        ("local_iterations", 60),
        ("patience", 16.0),
        ("local_reach", 0.05),
        ("stress_bias", 1.2),
    )

    # Patterns, for jobs with a structure.
    tiled_job: int = 100  # parts
    divided_job: int = 900  # parts
    best_block: int = 400  # parts. Fewer lose more at their walls, and more are slow to prove
    block_slimness: float = 0.8  # its base's sides over a cube's: the open top is what is ragged
    puzzle_share: float = 0.5  # of the time
    trial_share: float = 0.08  # of the time, for each way of stacking
    least_trial_rounds: int = 6  # a shorter run has no time to compare them
    pattern_share: float = 0.75  # of the time that is then left
    settle_from: float = 0.8  # the share of the schedule that the whole skips after a pattern

    def for_problem(self, problem: Problem) -> "Config":
        if problem.count > self.large_job:
            return replace(self, **dict(self.if_large))
        return replace(self, **dict(self.with_fields)) if problem.has_fields else self
