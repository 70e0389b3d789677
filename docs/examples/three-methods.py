# %% [markdown]
# # One problem by three methods
#
# A pile 1 m wide and 25 m long stands in uniform elastic ground, and takes 100 kN at its free
# head. How far does it move, and what moment must it carry? One case describes the problem for
# every method. Bare numbers are in kN, m and kPa.

# %%
import math

import fem_pile as fp

H, E = 100.0, 10e3
case = fp.Case(
    title="A pile in elastic ground",
    pile=fp.Pile(shape="circle", width=1, length=25, E="10 GPa", nu=0.2, model="solid"),
    layer=[fp.Layer(bottom=30, E=E, nu=0.3, py={"model": "linear", "k": E})],
    load=fp.Load(H=H),
)

# %% [markdown]
# - `continuum` meshes the pile and the ground in 3D. The last layer goes on downward.
# - `randolph` is a formula fitted to finite-element results. It reads the same `E` and `nu`.
# - `winkler` rests a beam on springs, and reads `py` instead. Their modulus is not a property of
#   the soil, and taking it equal to `E` is only a rule of thumb.

# %%
comparison = fp.compare(case, ["continuum", "randolph", "winkler"])
comparison.plot("three-methods.png")
for method, result in comparison.results.items():
    pile = result.piles[0]
    print(
        f"{method:10} moves {1e3 * result.head.displacement:.3f} mm;"
        f" peak moment {pile.max_moment:.1f} kNm at {pile.max_moment_depth:.1f} m"
    )

# %% [markdown]
# ![Deflection, moment and shear down the pile, by each method](three-methods.png)
#
# ## The check
#
# A long beam on springs of modulus $k$ moves $2H\beta/k$, where $\beta = (k/4EI)^{1/4}$. For the 3D
# problem, a separate program of axisymmetric Fourier elements gives
# [0.038657 mm for each kN](../../verification/data/elastic_single_pile.csv).

# %%
beta = (E / (4 * 10e6 * math.pi / 64)) ** 0.25
exact = {"continuum": 3.8657e-5 * H, "winkler": 2 * H * beta / E}
for method, expected in exact.items():
    error = comparison.results[method].head.displacement / expected - 1
    print(f"{method:10} should move {1e3 * expected:.3f} mm; its error is {100 * error:+.1f} %")

# %% [markdown]
# ## What it means
#
# Each method solves its own problem to within 1 %, yet the springs move over a third more than
# the 3D ground. That gap is between the models, and no finer mesh closes it: springs pass no
# shear from one depth to the next. Randolph's formula describes the same ground as the mesh, so it
# is a quick check on a 3D run.
#
# All three are linear here, which holds only under small loads. Next, put an
# [error band](mesh-study.md) on a 3D number, or let the [soil yield](soil-report.md).
