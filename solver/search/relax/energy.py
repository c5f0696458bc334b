"""The enthalpy of a soft layout: the energy of its overlaps, plus pressure times volume."""

import numpy as np

from ...model.arrays import Floats, Ints
from ...phi.compiler import inner
from ...phi.confine_tables import Confines
from ...phi.confines import confined_energy
from ...phi.fields.contact import touch_energy
from ...phi.fields.tables import Grids
from ...phi.fields.touches import LISTED, Touches
from ...phi.heat import heat_energy
from ...phi.overlap import pair_energy
from ...phi.vectors import ZERO, Record, Records, along, load, store, times

SETTINGS = np.dtype(
    [
        ("growth", "f8"),  # of every gap
        ("least_field_gap", "f8"),
        ("inset", "f8", 3),  # of the walls
        ("pressure", "f8"),
        ("stiffening", "f8"),
        ("field_stiffness", "f8"),
        ("firmness", "f8"),
        ("skin", "f8"),  # pairs are listed up to this far beyond the gap
        ("volume_factor", "f8"),
        ("padding", "f8", 3),
        ("middle", "f8", 3),  # over the size: the point about which images are turned
        ("size_variable", "i8", 3),  # which variable scales each axis; -1 where it is fixed
        ("size_step", "f8"),  # the relative change of a size for one unit of its variable
        ("has_obstacles", "i8"),
        ("has_pieces", "i8"),  # whether any two bodies meet by their pieces
        ("has_fields", "i8"),
        ("longest_step", "f8"),
        ("iterations", "i8"),
        ("tolerance", "f8"),  # a relaxation ends when a few iterations gain less than this
        ("target", "f8"),  # and gives up when it will not get below this
        ("patience", "f8"),
        ("hope", "f8"),  # or at once, if it starts this many times above it
        ("remembers", "i8"),  # whether the planes are kept, which is wasted on a trial
        ("contact_count", "i8"),
        ("first_value", "f8"),  # the enthalpy that the last relaxation began with
        ("is_relative", "i8"),  # whether the target counts from that
        ("body_work", "i8"),
        ("work", "i8"),  # a running count of the pairs looked at, which stands in for time
        ("by_size", "f8", 3),
    ],
    align=True,
)

# In body radii: a turn counts as the move of a point this far out, so both are about as stiff.
LEVER = 0.5
# Looking at this many patches takes as long as at a pair of pieces.
PATCHES_PER_WORK = 4


@inner
def enthalpy(
    points: Floats, faces: Floats, pieces: Records, grids: Grids, confines: Confines,
    bodies: Records, contacts: Records, touches: Touches, active: Ints, size: Floats,
    settings: Record, gradient: Floats,
) -> float:  # fmt: skip
    """Return the enthalpy that involves the `active` bodies, and write its `gradient`.

    The variables are three for the container, then a move and a turn for each active body. A
    size carries the bodies along as it changes, so that pressure reaches the middle at once.
    With images, it is the sources' share: half of what they have with a body that follows.
    """
    total, inset = 0.0, load(settings.inset)
    store(settings.by_size, ZERO)
    for index in active:
        body = bodies[index]
        store(body.by_position, ZERO)
        store(body.by_turn, ZERO)
        body.depth = body.pinch = 0.0
        energy, by_size = confined_energy(points, pieces, body, confines, size, inset)
        weight = 1.0 + 2.0 * settings.stiffening * energy
        store(settings.by_size, along(load(settings.by_size), by_size, weight))
        store(body.by_position, times(load(body.by_position), weight))
        store(body.by_turn, times(load(body.by_turn), weight))
        for axis in range(3):  # a wall's push counts from the corner, and a body's from the middle
            settings.by_size[axis] += settings.middle[axis] * body.by_position[axis]
        body.energy = energy * (1.0 + settings.stiffening * energy)
        total += body.energy
    energy, by_size = heat_energy(bodies, active, confines, size, inset)
    store(settings.by_size, along(load(settings.by_size), by_size, 1.0))
    total += energy
    looked_at = len(active) * settings.body_work + settings.contact_count // 64
    for index in range(settings.contact_count):
        contact = contacts[index]
        body_a, body_b = bodies[contact.body_a], bodies[contact.body_b]
        if body_a.travel + body_b.travel >= contact.safe_travel:
            a, b = pieces[contact.piece_a], pieces[contact.piece_b]
            gap = max(body_a.gap, body_b.gap) + settings.growth
            energy = pair_energy(
                points, faces, body_a, a, body_b, b, contact, gap, settings.stiffening
            )
            total += energy * (1.0 - 0.5 * (body_a.follows + body_b.follows))
            looked_at += 1
    patches = 0
    for index in range(touches.used[LISTED]):
        touch = touches.pairs[touches.listed[index]]
        body_a, body_b = bodies[touch.body_a], bodies[touch.body_b]
        if body_a.travel + body_b.travel >= touch.safe_travel:
            energy, sampled = touch_energy(
                grids, body_a, body_b, touch, touches, settings.field_stiffness, settings.firmness
            )
            total += energy * (1.0 - 0.5 * (body_a.follows + body_b.follows))
            patches += sampled + 1
    settings.work += looked_at + patches // PATCHES_PER_WORK

    pressed = settings.pressure * settings.volume_factor
    for axis in range(3):
        pressed *= size[axis] + settings.padding[axis]
        gradient[axis] = 0.0
    for axis in range(3):
        by_scale = settings.by_size[axis] + pressed / (size[axis] + settings.padding[axis])
        by_scale, middle = by_scale * size[axis], settings.middle[axis] * size[axis]
        for slot in range(len(active)):
            body = bodies[active[slot]]
            by_scale += body.by_position[axis] * (body.position[axis] - middle)
            gradient[3 + 6 * slot + axis] = body.by_position[axis] * body.slides[axis]
            by_turn = body.by_turn[axis] * body.turns[axis]
            gradient[6 + 6 * slot + axis] = by_turn / (LEVER * body.radius)
        if settings.size_variable[axis] >= 0:
            gradient[settings.size_variable[axis]] += by_scale * settings.size_step
    return total + pressed
