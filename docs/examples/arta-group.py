# %% [markdown]
# # Arta's two-pile group against the field
#
# For his PhD at Durham (1992), Arta pushed pairs of steel box piles, 154 mm wide, in a trench of
# sand over clay. A steel cap joined each pair in line with the load. He also pushed one pile alone.
# We fit one number to that pile, the sand's modulus, and predict the pairs in linear 3D.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np

import fem_pile as fp

B, steel = 0.154, {"EI": 2919.0, "EA": 771540.0}
sand = fp.Layer(bottom=2.1, E=[0, "17 MPa"], nu=0.3)
single = fp.Case(
    pile=fp.Pile(shape="box", width=B, wall=0.0055, length=3.35, overhang=0.5, E=210e6, **steel),
    layer=[fp.Layer(bottom=4, E="22 MPa", nu=0.3)],
    trench=fp.Trench(length=6, width=1.2, layer=[sand]),
    mesh=fp.Mesh(refinement=float(os.environ.get("REFINEMENT", 0))),  # -3 for a quick look
)
test = {"H": [5.17], "deflection": [0.003]}  # the mean of three tests, read 70 mm above the ground
fitted = fp.fit(single, test, "trench.layer.1.E", height=0.07).case
print(f"The sand's modulus rises to {fitted.trench.layer[0].E[1] / 1000:.1f} MPa")

# %% [markdown]
# These are his four groups loaded 300 mm above the ground, from a
# [model-labelled transcription](../../verification/data/README.md) of his tables. A moment or force
# is one pile's, over the load on the pair. He gives the head moment beneath the cap, 77 mm down.

# %%
spacings = np.array([3, 5, 8, 12])  # in widths
measured = {
    "Tangent stiffness (MN/m)": [3.55, 5.05, 5.60, 7.20],
    "Shaft moment / H (m)": [0.326, 0.206, 0.315, 0.212],
    "Head moment / H (m)": [0.25, 0.31, 0.43, 0.39],
    "Axial force / H": [1.52, 1.75, 1.85, 1.44],
}
rows, statics = [], []
for s in spacings * B:
    pair = {"group": {"columns": 2, "spacing": s}, "cap": {"model": "beam", **steel}}
    result = fp.solve(fitted.updated({**pair, "pile.overhang": 0.3, "load": {"H": 1}}))
    front = result.piles[1]
    beneath_cap = -front.head_moment - 0.077 * front.head_shear
    rows.append([result.head.stiffness / 1000, front.max_moment, beneath_cap, front.head_axial])
    statics.append(front.head_axial * s / (-2 * front.head_moment))
predicted = dict(zip(measured, np.transpose(rows), strict=True))

figure, panels = plt.subplots(2, 2, figsize=(7, 5), sharex=True, layout="constrained")
print(f"{'Error (%) at spacing':25}", *(f"{widths:4}" for widths in spacings))
for axes, name in zip(panels.flat, measured, strict=True):
    print(f"{name:25}", *(f"{e:+4.0f}" for e in 100 * (predicted[name] / measured[name] - 1)))
    axes.plot(spacings, measured[name], "ko", label="measured")
    axes.plot(spacings, predicted[name], ".-", label="linear 3D")
    axes.set(ylabel=name, xticks=spacings, ylim=(0, 1.1 * axes.get_ylim()[1]))
panels[0, 0].legend(loc="lower right")
figure.supxlabel("Spacing (pile widths)", size="medium")
figure.savefig("arta-group.png", dpi=110)

# %% [markdown]
# ![Stiffness, moments and axial force against spacing, predicted and measured](arta-group.png)
#
# ## The check
#
# The cap is loaded at the level of the pile heads, so only the couple of the axial forces can
# balance the two head moments: $Ns = 2M$, whatever the soil does. Moving his moments up to the load
# adds 77 mm times half the load.

# %%
moments = np.add(measured["Head moment / H (m)"], 0.077 / 2)
his = measured["Axial force / H"] * spacings * B / (2 * moments)
print("N s / 2M, predicted:", *(f"{ratio:.2f}" for ratio in statics))
print("N s / 2M, measured: ", *(f"{ratio:.2f}" for ratio in his))

# %% [markdown]
# ## What it means
#
# - **The tangent stiffness** is out by about 12 % on average, as much as his repeats scatter.
#   He drew it through readings that start near 3 mm, so compare a nonlinear model's secant there.
# - **The shaft moments are too low.** He took them up to 20 mm, where the sand has yielded and the
#   secant stiffness is about half the tangent. Linear soil is valid only near the 3 mm of its fit.
# - **The head moments are weak evidence.** He extrapolated them from gauges lower down.
# - **The measured axial forces break statics.** No model can match both them and the moments, so do
#   not fit to them. His equation 4.4 adds two gauges where it should average them, which would
#   double each force; that cause is our inference. He himself sets aside the force at three widths.
#
# The [verification](../verification.md#measurements) scores all twelve groups, in nonlinear soil
# too, and its [protocol](../../verification/protocol.md) gives the settings. He rejects one single
# pile's test and several group values: the `flags` and `_not_good` columns of his tables mark them.
