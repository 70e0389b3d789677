"""What a user sees of a case in Python: its repr, and its page in help."""

import inspect
import pydoc
import subprocess
import sys

import numpy as np
import pytest

import fem_pile as fp
from fem_pile.case.schema import case_schema
from fem_pile.case.tables.base import Table

PILE = {"width": "600 mm", "length": 12, "E": 3e7}
TABLES = [table for table in Table.__subclasses__() if table.__module__.startswith("fem_pile")]


def test_repr_has_only_the_keys_that_were_given():
    assert repr(fp.Pile(**PILE)) == "Pile(width=0.6, length=12.0, E=30000000.0)"
    layer = fp.Layer(bottom=5, G0=[1e4, 2e4], E=None)
    assert layer.E is not None
    assert repr(layer) == str(layer) == "Layer(bottom=5.0, G0=[10000.0, 20000.0])"


def test_the_repr_of_a_small_case_makes_that_case():
    case = fp.Case(pile=PILE, layer=[{"bottom": 20, "su": 40, "py": "api_clay"}], load={"H": 50})
    assert (
        eval(
            repr(case),
            {name: getattr(fp, name) for name in ("Case", "Pile", "Layer", "PyCurve", "Load")},
        )
        == case
    )


def test_long_readings_and_many_layers_fit_a_screen():
    depth = np.linspace(0, 40, 500)
    readings = {"depth": depth, "su": 20 + depth / 3, "G0": 1e4 + depth / 7, "name": "x" * 900}
    layers = [{"bottom": bottom, "profile": readings} for bottom in range(1, 31)]
    case = fp.Case(pile=PILE, layer=layers, profile=readings)
    for text in (repr(case), repr(case.layer[0])):
        assert len(text) < 1600
        assert text.count("\n") < 24
        assert " more>, 40.0]" in text
    assert "Layer(bottom=30.0" in repr(case)


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.__name__)
def test_help_has_every_key_and_nothing_of_pydantic(table):
    text = pydoc.render_doc(table, renderer=pydoc.plaintext)
    lines = [line.strip(" |") for line in text.split("\n")]
    for key in table.model_fields:
        assert any(line == key or line.startswith(f"{key} : ") for line in lines), key
    assert "model_dump" not in text
    assert "Annotated" not in text
    assert len(lines) < 60 + 5 * len(table.model_fields)


def test_help_gives_a_key_its_unit_default_and_meaning():
    fp.Layer(bottom=1)  # pydantic sets its own signature when it first validates a table
    text = pydoc.render_doc(fp.Layer, renderer=pydoc.plaintext)
    assert "bottom : in m; required\n |      The depth of the layer's base" in text
    assert "cohesion : in kPa; default 0.0" in text
    assert "kind : 'clay' or 'sand'" in text
    assert list(inspect.signature(fp.Layer).parameters) == list(fp.Layer.model_fields)


def test_the_schema_describes_a_table_without_repeating_its_keys():
    assert "bottom" not in case_schema()["$defs"]["Layer"]["description"]


def test_making_a_case_does_not_read_the_source_for_help():
    program = f"""
import inspect
inspect.getsource = None
import fem_pile as fp
print(fp.Case(pile={PILE}, layer=[fp.Layer(bottom=20, G0=1e4)]).layer[0].E)
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout.strip() == "24000.0", run.stderr
