"""Warnings that share a cause become one sentence."""

from fem_pile.case.caution import Caution, worded

SOLVED_AS = "{key} = {nu:g} is solved as 0.499"


def test_causes_stay_apart_and_values_in_order():
    cautions = [
        *(Caution(f"layer[{i}].nu", SOLVED_AS, nu=0.5) for i in (1, 2, 3, 5, 10)),
        Caution("layer[2].py.k0", "{key} is {k:.3g} kN/m3", k=7),
        Caution("layer[1].py.k0", "{key} is {k:.3g} kN/m3", k=1e4),
        Caution("layer[3].py.k1", "{key} is {k:.3g} kN/m3", k=7),
        Caution("trench.layer[1].nu", SOLVED_AS, nu=0.5),
        *(Caution("mesh", "{key}: {count} cells", count=count) for count in (2, 3, 2, 3)),
        *(Caution(f"zone[{i}]", "{key} is {depth} m", depth=i) for i in range(1, 13)),
    ]
    assert worded(cautions) == [
        "layer[1 to 3, 5, 10].nu and trench.layer[1].nu = 0.5 is solved as 0.499",
        "layer[1, 2].py.k0 is (1e+04, 7) kN/m3",
        "layer[3].py.k1 is 7 kN/m3",
        "mesh: 2 cells",
        "mesh: 3 cells",
        "zone[1 to 12] is 1 to 12 m",
    ]


def test_a_users_text_is_neither_a_template_nor_a_number():
    names = ["{key} 1.csv", "{key} 2.csv"]
    cautions = [Caution(f"layer[{i}]", "{key}: {file}", file=names[i - 1]) for i in (1, 2)]
    assert worded(cautions) == ["layer[1]: {key} 1.csv", "layer[2]: {key} 2.csv"]
