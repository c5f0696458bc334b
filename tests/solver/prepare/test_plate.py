"""A plate: true shadows, and parts that stand on the floor as they are given."""

import numpy as np
import pytest
import shapely
import trimesh
from phipack import Box, Cylinder, Job, JobError, Obstacle, Part, solids
from phipack.solver.files.export import centring_notes
from phipack.solver.model.arrays import transformed
from phipack.solver.model.shadow import Prism
from phipack.solver.model.shape import FIELDS
from phipack.solver.pack import problem_of
from phipack.solver.shapes.prisms import prism_cover
from phipack.solver.shapes.shadows import shadow_of
from phipack.solver.shapes.solid_mesh import mesh_of
from pipeline_jobs import ASKEW, brick, ell, searched, shifted, solid, stacked
from shapes_kit import blob, part_of

RING = trimesh.creation.torus(10, 2, 48, 8).apply_translation([5, 6, 7])
FIN = Part([[0, 0, 0], [4, 0, 0], [0, 4, 0], [9, 9, 0], [9, 9, 3]], [[0, 1, 2], [0, 3, 4]])


def triangles_from_above(part, matrix):
    vertices, faces = mesh_of(part)
    corners = transformed(vertices, matrix)[faces][:, :, :2]
    return shapely.convex_hull(shapely.multipoints(corners))


def region_of(shadow):
    return shapely.MultiPolygon([(outer, holes) for outer, *holes in shadow.polygons])


def assert_on_plate(job, packing):
    """Assert that all stand on the floor, upright, and that their shadows keep the gap."""
    things = [
        (job.parts[each.part], np.array(each.matrix), each.build) for each in packing.placements
    ]
    for part, matrix, _ in things:
        assert transformed(mesh_of(part)[0], matrix)[:, 2].min() == pytest.approx(0, abs=1e-9)
        assert matrix[2, 2] == pytest.approx(1)
    things += [(each.part, each.matrix, 0) for each in job.obstacles if each.part]
    shadows = [shapely.union_all(triangles_from_above(*thing[:2])) for thing in things]
    for one, other in zip(*np.triu_indices(len(things), 1), strict=True):
        if things[one][2] == things[other][2]:
            assert shadows[one].distance(shadows[other]) > job.gap * (1 - 1e-9)
    return shadows[: len(packing.placements)]


@pytest.mark.parametrize("pose", [np.eye(4), ASKEW], ids=["as given", "askew"])
@pytest.mark.parametrize(
    "part", [part_of(RING), Part(RING.vertices, RING.faces[::3]), FIN], ids=["ring", "soup", "fin"]
)
def test_a_shadow_is_the_union_of_the_triangles(part, pose):
    triangles, region = triangles_from_above(part, pose), region_of(shadow_of(part, pose))
    assert shapely.covers(region, triangles).all()
    assert region.area == pytest.approx(shapely.union_all(triangles).area, rel=1e-4)


@pytest.mark.parametrize("cover", ["auto", 3])
def test_the_pieces_of_a_prism_hold_its_shadow_and_leave_its_hole_open(cover):
    for mesh in (blob(np.random.default_rng(0)), RING):
        shadow = shadow_of(part_of(mesh), np.eye(4))
        prism = Prism((), (), cover=cover, shadow=shadow, height=1, least_hole=1)
        pieces = prism_cover(prism, 0).pieces
        union = shapely.union_all([shapely.MultiPoint(p.points[:, :2]).convex_hull for p in pieces])
        assert union.buffer(1e-9).covers(region_of(shadow))
    assert len(pieces) <= 3 if cover == 3 else union.area < 1.15 * shadow.area


@pytest.mark.parametrize("small, is_open", [(5, True), (15, False)])
def test_a_field_has_the_holes_that_a_part_might_use(small, is_open):
    parts = [part_of(RING), brick(small, small, 1), Part(2 * RING.vertices, RING.faces)]
    problem, _ = problem_of(Job(parts, plate=True), FIELDS)
    distances = problem.shapes[0].field.distances
    assert (distances[tuple(np.array(distances.shape) // 2)] > 0) == is_open
    assert all(shape.held == (False, False, True) for shape in problem.shapes)


@pytest.mark.parametrize("bed", [Box(), Box(None, 40, 30), Box(60, 60, 30), Cylinder(45, None)])
def test_parts_stand_on_the_floor_with_their_shadows_apart(bed):
    ball = solid(solids.Sphere(3), count=2)
    parts = [part_of(RING), ell(count=2, rotation="90"), brick(2, 3, 4, ASKEW), ball, FIN]
    job = Job(parts, bed, plate=True, gap=1, margin=2)
    packing = stacked(job)
    assert len(assert_on_plate(job, packing)) == 7
    assert packing.separable
    assert packing.container.sizes[-1] == pytest.approx(bed.sizes[-1] or packing.heights[0] + 2)


@pytest.mark.parametrize("sides", [(96, 10, 28), (120, 4, 5)], ids=["as wide", "diagonal"])
def test_a_part_that_only_just_fits_is_placed(sides):
    job = Job([brick(*sides)], Box(100, 100, 30), plate=True, gap=5, margin=2)
    (shadow,) = assert_on_plate(job, stacked(job))
    assert shapely.box(2, 2, 98, 98).buffer(1e-6).covers(shadow)


@pytest.mark.parametrize(
    ("bed", "middle"), [(Box(30, 20, 5), [15, 10]), (Cylinder(15, 5), [0, 0])], ids=["box", "round"]
)
@pytest.mark.parametrize("zones", [0, 1])
def test_the_parts_lie_in_the_middle_of_the_bed(bed, middle, zones):
    far_off = Obstacle(brick(1, 1, 1), matrix=shifted(*np.add(middle, 8), 0))
    parts = [ell(count=2), brick(3, 1, 1, count=2)]
    job = Job(parts, bed, plate=True, gap=0.2, margin=0.5, obstacles=[far_off] * zones)
    packing = stacked(job)
    corners = np.reshape(shapely.total_bounds(assert_on_plate(job, packing)), (2, 2))
    assert corners.mean(axis=0) == pytest.approx(middle, abs=1e-3)
    assert not centring_notes(job, packing)


def test_parts_that_a_zone_keeps_off_the_middle_come_with_a_note():
    zone = Obstacle(brick(4, 4, 1), matrix=shifted(13, 8, 0))
    job = Job([brick(5, 4, 1)], Box(30, 20, 5), plate=True, gap=0.2, obstacles=[zone])
    assert_on_plate(job, packing := stacked(job))
    assert centring_notes(job, packing)


def test_a_part_that_is_too_high_is_not_laid_down():
    parts = [brick(5, 5, 29, name="Tower"), brick(5, 5, 5)]
    (left_out,) = stacked(Job(parts, Box(50, 50, 30), plate=True, margin=2)).unplaced
    assert '"Tower" stands 29 mm high' in left_out.reason
    with pytest.raises(JobError, match="Tower"):
        stacked(Job(parts, Box(None, 50, 30), plate=True, margin=2))


def test_an_obstacle_above_the_parts_casts_a_shadow():
    beam = Obstacle(brick(10, 40, 2), matrix=shifted(0, 0, 25))
    job = Job([brick(8, 8, 3, count=6)], Box(40, 40, 30), plate=True, gap=1, obstacles=[beam])
    assert len(assert_on_plate(job, stacked(job))) == 6


def test_parts_keep_clear_of_a_half_space_that_leans_over_them():
    leaning = trimesh.transformations.rotation_matrix(np.radians(135), [0, 1, 0])
    wall = Obstacle.half_space(matrix=leaning)
    job = Job([brick(4, 4, 9, count=3)], Box(None, 9, 30), plate=True, gap=1, obstacles=[wall])
    for each in stacked(job).placements:
        corners = transformed(mesh_of(job.parts[0])[0], np.array(each.matrix))
        assert 1 <= (corners @ leaning[:3, 2]).min() < 12


def test_small_parts_go_in_the_window_of_a_frame(pool):
    def is_nested(packing):
        return packing.volume < 1.02 * 24 * 24 * 4

    job = Job([part_of(RING), brick(5, 5, 1, count=2)], Box(None, 24, 4), plate=True, gap=0.5)
    packing = searched(job, pool, rounds=4, until=is_nested)
    assert is_nested(packing)
    ring, *bricks = assert_on_plate(job, packing)
    assert all(ring.convex_hull.contains(each) for each in bricks)
