"""Which tests may notice a mutant, and the order in which to try them."""

import ast
from collections import Counter
from pathlib import Path, PurePosixPath

_OVERHEAD = 0.01  # s that pytest spends on any test
_SAME_SUBJECT = 0.3  # factor on the cost of a test file whose name holds the module's
_FAR = 4.0  # and on that of a test in another package's folder
_INDIRECT = 10.0  # and on that of a test that runs a constant's file, but not a line that reads it


def _lines(node: ast.AST) -> set[int]:
    return set(range(node.lineno, node.end_lineno + 1))


def _statement_at(tree: ast.Module, line: int) -> tuple[ast.stmt, bool]:
    """The innermost statement on a line, and whether it lies in the body of a function."""
    around = [n for n in ast.walk(tree) if isinstance(n, ast.stmt) and line in _lines(n)]
    return around[-1], any(isinstance(node, ast.FunctionDef) for node in around[:-1])


def _own_lines(statement: ast.stmt) -> set[int]:
    """The lines of a simple statement or of a function; the head of a loop or of an `if`."""
    if isinstance(statement, ast.FunctionDef) or not hasattr(statement, "body"):
        return _lines(statement)
    return set(range(statement.lineno, statement.body[0].lineno))


def _reading(tree: ast.Module, names: set[str]) -> set[int]:
    """The lines on which any of the names is read."""
    return {
        node.lineno
        for node in ast.walk(tree)
        if isinstance(node, ast.Name | ast.Attribute)
        and isinstance(node.ctx, ast.Load)
        and (node.id if isinstance(node, ast.Name) else node.attr) in names
    }


class Chooser:
    """`record` is that of `tests.mutation.record`, made on the code under `root`."""

    def __init__(self, root: Path, record: dict) -> None:
        self.seconds: dict[str, float] = record["seconds"]
        self._lines: dict[str, dict[str, list[int]]] = record["lines"]
        self._trees = {path: ast.parse((root / path).read_text()) for path in self._lines}

    def _running(self, path: str, lines: set[int]) -> set[str]:
        by_test = self._lines[path]
        return {test for test in self.seconds if not lines.isdisjoint(by_test.get(test, ()))}

    def _covering(self, path: str, line: int) -> dict[str, float]:
        """The tests that may depend on a line, each with a factor on its cost."""
        statement, in_function = _statement_at(self._trees[path], line)
        direct = self._running(path, _own_lines(statement))
        if in_function or isinstance(statement, ast.FunctionDef):
            return dict.fromkeys(direct, 1.0)

        # A constant is set on import, so it matters to the tests that read it.
        stored = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
        names = {node.id for node in stored if isinstance(node.ctx, ast.Store)}
        for other, tree in self._trees.items():
            visible = names if other == path else {name for name in names if name[0] != "_"}
            direct |= self._running(other, _reading(tree, visible))
        indirect = self.seconds.keys() & self._lines[path].keys()
        return dict.fromkeys(indirect, _INDIRECT) | dict.fromkeys(direct, 1.0)

    def tests(self, path: str, line: int) -> list[str]:
        """The quickest and nearest first. Further cases of one test function come later."""
        if path not in self._trees:
            return []
        module = PurePosixPath(path)
        costs = {}
        for test, factor in self._covering(path, line).items():
            file = PurePosixPath(test.partition("::")[0])
            if file.parts[1] not in module.parts:
                factor *= _FAR
            if module.stem in file.stem:
                factor *= _SAME_SUBJECT
            costs[test] = factor * (self.seconds[test] + _OVERHEAD)

        cases: Counter[str] = Counter()
        for test in sorted(costs, key=lambda test: (costs[test], test)):
            function = test.partition("[")[0]
            cases[function] += 1
            costs[test] *= cases[function]
        return sorted(costs, key=lambda test: (costs[test], test))
