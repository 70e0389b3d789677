"""The mutants of some packages, as cosmic-ray's operators make them, and a sample of them."""

import ast
import random
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.provider import OperatorProvider

# Slips that an author could make. Most of cosmic-ray's other operators put a shift or a bitwise
# operator between two floats: any test that runs the line fails, which would flatter the count.
_BINARY = "Add_Sub Sub_Add Mul_Div Div_Mul Pow_Mul FloorDiv_Mul Mod_FloorDiv"
_MASKS = "BitAnd_BitOr BitOr_BitAnd"
_NEGATED = "Eq_NotEq NotEq_Eq Is_IsNot IsNot_Is Lt_GtE LtE_Gt Gt_LtE GtE_Lt"
_AT_THE_BOUND = "Lt_LtE LtE_Lt Gt_GtE GtE_Gt"
OPERATORS = (
    *(f"ReplaceBinaryOperator_{pair}" for pair in f"{_BINARY} {_MASKS}".split()),
    *(f"ReplaceComparisonOperator_{pair}" for pair in f"{_NEGATED} {_AT_THE_BOUND}".split()),
    *(f"ReplaceUnaryOperator_Delete_{sign}" for sign in ("USub", "Not", "Invert")),
    "NumberReplacer",
    "AddNot",
    "ReplaceTrueWithFalse",
    "ReplaceFalseWithTrue",
    "ReplaceAndWithOr",
    "ReplaceOrWithAnd",
    "ReplaceBreakWithContinue",
    "ReplaceContinueWithBreak",
    "ZeroIterationForLoop",
)
_NOT_COMPUTED = ("fstring", "raise_stmt", "assert_stmt", "decorator")


@dataclass(frozen=True)
class Mutant:
    """The `occurrence`-th change that an operator can make in a file."""

    path: str
    line: int
    operator: str
    occurrence: int

    @property
    def name(self) -> str:
        return f"{self.path}:{self.line}:{self.operator}:{self.occurrence}"

    def applied(self, source: str) -> str:
        return mutate_code(source, OperatorProvider()[self.operator](), self.occurrence)


def _is_annotation(node) -> bool:
    before = node.get_previous_sibling()
    if node.parent.type in ("annassign", "tfpdef"):
        return before == ":"
    return node.parent.type == "funcdef" and before == "->"


def _computes(node) -> bool:
    """False within an annotation, a message, an assertion, a decorator or zip's `strict`."""
    while node.parent is not None:
        if node.type in _NOT_COMPUTED or _is_annotation(node):
            return False
        if node.type == "argument" and node.get_first_leaf().value == "strict":
            return False
        node = node.parent
    return True


def _of_file(root: Path, path: str) -> Iterator[Mutant]:
    nodes = list(ast_nodes(get_ast((root / path).read_text())))
    for name in OPERATORS:
        operator = OperatorProvider()[name]()
        places = [(node, start) for node in nodes for start, _ in operator.mutation_positions(node)]
        for occurrence, (node, (line, _)) in enumerate(places):
            if _computes(node):
                yield Mutant(path, line, name, occurrence)


def all_mutants(root: Path, packages: list[str]) -> list[Mutant]:
    files = sorted(file for package in packages for file in (root / package).rglob("*.py"))
    paths = [file.relative_to(root).as_posix() for file in files]
    return [mutant for path in paths for mutant in _of_file(root, path)]


def _is_python(root: Path, mutant: Mutant) -> bool:
    """Not so `if not x := y`, for one, which would count as caught."""
    try:
        ast.parse(mutant.applied((root / mutant.path).read_text()))
    except SyntaxError:
        return False
    return True


def sample(root: Path, mutants: list[Mutant], count: int, seed: int) -> list[Mutant]:
    """A uniform sample without replacement. A larger one begins with a smaller one's mutants."""
    generator = random.Random(seed)
    drawn: set[Mutant] = set()
    chosen: list[Mutant] = []
    while len(chosen) < count and len(drawn) < len(mutants):
        mutant = generator.choice(mutants)
        if mutant not in drawn and _is_python(root, mutant):
            chosen.append(mutant)
        drawn.add(mutant)
    return chosen
