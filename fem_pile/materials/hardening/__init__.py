"""Hardening soil: a multi-surface (Iwan) model, which is not PLAXIS's Hardening Soil model.

The equations are in docs/theory/hardening.md. The modules follow its sections:

- `backbone`: the curve of first loading, and the ten elements that follow it;
- `deviators`: the Lode angle, and the shapes of the yield surfaces;
- `nested`: the stress update that clay and sand share;
- `clay`, `sand`, `sand_parameters`: what is particular to each soil;
- `parameters`, `layers`: from the keys of a layer to its law, and the list of its parameters.
"""
