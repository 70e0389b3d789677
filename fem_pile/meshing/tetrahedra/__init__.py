"""Meshes of tetrahedra, which Gmsh makes for any geometry.

geometry     the solids, in Gmsh's model
thin_layers  what keeps the flat cells of a thin layer from locking
sizes        the cell size wanted at each point; `formula` writes it out for Gmsh
counting     the predicted number of cells
generate     the entry point

docs/theory/mesh.md, "Tetrahedra", gives the rules.
"""
