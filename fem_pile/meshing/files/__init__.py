"""Meshes in other programs' files.

formats       the entry points, `read_mesh` and `write_mesh`
msh           Gmsh's files
with_meshio   VTU, XDMF and MED files
abaqus        Abaqus and CalculiX decks, with `deck`, `deck_text`, `deck_axes` and `joining`
blocks        what every reader returns
building      from those blocks to a checked mesh, with the further checks of `groups`
bundle        a mesh file together with its side files
"""
