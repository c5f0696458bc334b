"""A problem and a layout as the arrays that kernels work on."""

import numpy as np

from ..model.arrays import nearest_rotation
from ..model.pieces import Piece
from ..model.problem import Layout, Problem, Spin
from .fields.tables import field_table
from .tables import farthest_reach, table_of

BODY = np.dtype(
    [
        ("position", "f8", 3),
        ("rotation", "f8", 9),  # row by row
        ("travel", "f8"),  # no point of it has moved farther since its neighbours were listed
        ("active", "i8"),  # whether it may move just now
        ("next_image", "i8"),  # the next body that copies this one's moves, or -1
        ("flips", "f8", 3),  # of an image: the factor of each coordinate, about the middle
        ("follows", "i8"),  # whether it is an image of an active body
        ("tag", "i8"),  # new after each jump, so that remembered planes are not reused
        ("shape", "i8"),  # its index in the problem's shapes
        ("gap", "f8"),  # two bodies keep the larger of theirs
        ("field", "i8"),  # its row of `grids.fields`, or -1. Two fields meet in place of pieces
        ("first_piece", "i8"),  # its rows of `pieces`
        ("end_piece", "i8"),
        ("first_outline", "i8"),  # the rows that meet the walls
        ("end_outline", "i8"),
        ("radius", "f8"),  # of a ball around its origin
        ("slides", "f8", 3),  # 1 along the axes where it may move, else 0
        ("turns", "f8", 3),  # the same for the axes that it may turn about
        ("by_position", "f8", 3),  # derivatives of the energy
        ("by_turn", "f8", 3),
        ("energy", "f8"),  # its share
        ("depth", "f8"),  # of its deepest overlap
        ("pinch", "f8"),  # of the deepest that another body's field presses from opposite sides
    ],
    align=True,
)

_TURNS = {Spin.FREE: np.ones(3), Spin.NONE: np.zeros(3)} | dict(zip(Spin, np.eye(3), strict=False))


class World:
    """`bodies` holds the problem's bodies, then one more that never moves: all the obstacles.

    `pieces`, `points` and `faces` are as in `tables.Table`. Copies of a shape share their rows,
    which stay in the shape's own frame: kernels turn directions, not vertices. `grids` and
    `triangles` hold the shapes' fields.
    """

    def __init__(self, problem: Problem, layout: Layout) -> None:
        self.problem, self.count = problem, problem.count
        pieces: list[Piece] = []
        kinds = np.zeros(len(problem.shapes) + 1, BODY)
        for kind, shape in zip(kinds, problem.shapes, strict=False):
            kind["first_piece"] = len(pieces)
            pieces += shape.pieces
            kind["end_piece"] = kind["first_outline"] = len(pieces)
            pieces += shape.outline
            kind["end_outline"] = len(pieces)
            kind["radius"] = farthest_reach(shape.pieces + shape.outline)
            kind["slides"], kind["turns"] = np.logical_not(shape.held), _TURNS[shape.spin]
        kinds["shape"], kinds["gap"][:-1] = np.arange(len(kinds)), problem.gaps
        fields = field_table([shape.field for shape in problem.shapes if shape.field])
        self.grids, self.triangles = fields.grids, fields.triangles
        kinds["field"] = [
            *(fields.rows[s.field.key] if s.field else -1 for s in problem.shapes),
            -1,
        ]
        # The coarsest cell, or 0 where all bodies are convex pieces.
        self.cell = max(shape.field.cell if shape.field else 0.0 for shape in problem.shapes)
        fixed = kinds[-1]
        fixed["first_piece"] = len(pieces)
        pieces += problem.obstacles
        fixed["end_piece"], fixed["rotation"] = len(pieces), np.eye(3).ravel()
        fixed["radius"] = np.inf if problem.obstacles else -np.inf

        table = table_of(pieces)
        self.pieces, self.points, self.faces = table.pieces, table.points, table.faces
        self.bodies = kinds[np.append(problem.shape_of, len(problem.shapes))]
        self.bodies["tag"] = np.arange(self.count + 1)
        self.bodies["active"][:-1], self.bodies["next_image"] = 1, -1
        self.size = np.zeros(3)
        self.place(layout)

    def place(self, layout: Layout) -> None:
        self.bodies["position"][:-1] = layout.positions
        self.bodies["rotation"][:-1] = layout.rotations.reshape(-1, 9)
        self.size[:] = layout.size

    def layout(self) -> Layout:
        rotations = nearest_rotation(self.bodies["rotation"][:-1].reshape(-1, 3, 3))
        return Layout(rotations, self.bodies["position"][:-1].copy(), self.size.copy())
