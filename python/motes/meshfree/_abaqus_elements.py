"""The shapes of Abaqus's elements. A type's name is its family, its number of nodes, and letters for its options."""

from __future__ import annotations

import re
from typing import NamedTuple

from ._abaqus_text import Keyword


class Shape(NamedTuple):
    """The kind is meshio's name. Lines and points only ever mark a group, so any number of nodes will do for them."""

    kind: str
    dimensions: int
    nodes: int | None


# Abaqus orders the nodes of all these as VTK does.
_SOLIDS = {4: "tetra", 5: "pyramid", 6: "wedge", 8: "hexahedron", 10: "tetra10", 15: "wedge15", 20: "hexahedron20"}
_FACES = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}

# Stress, heat, convection, acoustics, piezoelectricity and electromagnetism; then continuum shells and cohesive layers.
_SOLID = re.compile(r"(?:(?:C|DC|DCC|AC|Q|EMC)3D|SC|COH3D)(\d+)[A-Z]*")

# Plane strain and stress, sections of bodies of revolution, and the plane ones of the other physics; then shells,
# membranes and rigid surfaces. A last 5 counts a shell's degrees of freedom.
_FACE = re.compile(r"(?:CPEG?|CPS|(?:C|CG|DC|AC)AX|(?:DC|DCC|AC|EMC|COH)2D|D?S|STRI|(?:M|SFM|R)3D)(\d)[A-Z]*5?")

# Trusses, beams, pipes, links, rigid lines, and shells of revolution.
_LINE = re.compile(r"(?:T[23]D|B[23]|PIPE[23]|DCC?1D|RB?[23]D|RAX|D?SAX)\d[A-Z]*")

# These attach to a body and have no extent of their own.
_ATTACHMENT = re.compile(r"MASS|ROTARYI|HEATCAP|(?:SPRING|DASHPOT)[12A]|(?:CONN|DCOUP)[23]D2?|GAPUNIT?")


def shape_of(keyword: Keyword) -> Shape | None:
    """That of the elements under an *Element. None for masses, springs and the like."""
    name = keyword.required("TYPE").upper()
    for family, kinds, dimensions in ((_SOLID, _SOLIDS, 3), (_FACE, _FACES, 2)):
        if (match := family.fullmatch(name)) and (nodes := int(match[1])) in kinds:
            return Shape(kinds[nodes], dimensions, nodes)
    if _LINE.fullmatch(name):
        return Shape("line", 1, None)
    if _ATTACHMENT.fullmatch(name):
        return None
    raise keyword.line.error(f"the element type {name} is not known; export the mesh with plane, shell or solid "
                             "elements of first or second order, such as CPS3, DC2D8, C3D10 or DC3D8")
