"""The nodes, elements, sets and surfaces that the cards of a deck define."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from fem_pile.arrays import Array, Indices
from fem_pile.elements import CELL_TYPES, CellType
from fem_pile.elements.formats import ABAQUS
from fem_pile.meshing.checks import MeshFault
from fem_pile.meshing.files import deck_axes
from fem_pile.meshing.files.blocks import unknown_elements
from fem_pile.meshing.files.deck_text import Card, cards, words

MAX_NUMBER = 10**12  # of a node or an element
# How much more than its own size a deck may come to, through instances and generated sets.
MAX_GROWTH = 200

NONE = np.zeros(0, dtype=np.int64)
_SOLID = re.compile(r"[a-z]*c3d(\d+)\w*")
_FACE = re.compile(r"(cps|cpe|s|stri|ds|m3d|r3d|sfm3d)\d\w*")
_GENERATORS = {"nmap", "ngen", "nfill", "ncopy", "elgen", "elcopy"}


def integers(lines: list[str]) -> Indices:
    return np.array(" ".join(lines).replace(",", " ").split(), dtype=np.int64)


def cell_type(nodes: int) -> CellType | None:
    """The type of cell that a solid element with this many nodes becomes, if there is one."""
    for kind in CELL_TYPES.values():
        if nodes in (kind.nodes, ABAQUS[kind.meshio].common):
            return kind
    return None


@dataclass
class Instance:
    """An instance of a part, or what a deck defines outside any part. Each numbers its own nodes.

    A set may span instances, so its members are keys: a number plus its instance's `offset`.

    Attributes
    ----------
    placement, system
        The axes of the *INSTANCE card, and those of the *SYSTEM card that is in force.
    nodes
        Tables whose rows are a node's number and its global x, y and z.
    solids
        Tables whose rows are an element's number and its nodes, by the count of those nodes.
    faces
        Such tables for shell and plane elements.
    inner_nodes
        The text of the comments that give the further nodes of 27-node bricks.
    sets
        The keys in each set, under "nset" and "elset".
    """

    name: str
    offset: int
    placement: deck_axes.Axes = deck_axes.GLOBAL
    system: deck_axes.Axes = deck_axes.GLOBAL
    nodes: list[Array] = field(default_factory=list)
    solids: dict[int, list[Indices]] = field(default_factory=dict)
    faces: list[Indices] = field(default_factory=list)
    inner_nodes: list[str] = field(default_factory=list)
    sets: dict[str, dict[str, Indices]] = field(default_factory=lambda: {"nset": {}, "elset": {}})

    def keys(self, numbers: Indices) -> Indices:
        if len(numbers) and not 0 <= numbers.min() <= numbers.max() < MAX_NUMBER:
            raise ValueError(f"a number is negative, or over the limit of {MAX_NUMBER:.0e}")
        return self.offset + numbers


@contextmanager
def _reading(card: Card) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, OverflowError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise MeshFault(f"a *{card.keyword.upper()} card cannot be read: {reason}") from None


def _set_apart_parts(text: str) -> tuple[dict[str, list[Card]], list[Card]]:
    """The cards of each part, and the others. Parts without an assembly get an instance each."""
    parts: dict[str, list[Card]] = {}
    others: list[Card] = []
    current = others
    for card in cards(text):
        if card.keyword == "part":
            current = parts.setdefault(card.options.get("name", ""), [])
        elif card.keyword in ("endpart", "assembly", "instance"):
            current = others
        current.append(card)
    if any(card.keyword == "instance" for card in others):
        return parts, others
    implied = [Card("instance", {"name": name, "part": name}, [], []) for name in parts]
    return parts, [*implied, Card("endinstance", {}, [], []), *others]


class Deck:
    """The mesh in a deck's text, which is in lower case.

    Attributes
    ----------
    sides
        For each surface of elements, the keys of its elements, by the label of their side.
    node_surfaces
        The keys of the nodes of each surface of nodes.
    helper_sets
        The element sets that are internal, or that pick the sides of a surface.
    """

    def __init__(self, text: str) -> None:
        self.top = Instance("", 0)
        self.instances = {"": self.top}
        self.sides: dict[str, dict[str, list[Indices]]] = defaultdict(lambda: defaultdict(list))
        self.node_surfaces: dict[str, list[Indices]] = defaultdict(list)
        self.helper_sets: set[str] = set()
        self._surfaces: list[tuple[Instance, Card]] = []
        self._room = MAX_GROWTH * len(text) + 10**7
        parts, others = _set_apart_parts(text)
        instance = self.top
        for card in others:
            with _reading(card):
                if card.keyword == "instance":
                    instance = self._instance(card, parts)
                elif card.keyword in ("endinstance", "endassembly"):
                    instance = self.top
                else:
                    self._read(instance, card)
        for instance, card in self._surfaces:  # last, as a surface may come before its sets
            with _reading(card):
                self._surface(instance, card)

    def named_sets(self, kind: str) -> dict[str, Indices]:
        """The keys in each "nset" or "elset". Sets of one name in several instances are one."""
        found = defaultdict(list)
        for instance in self.instances.values():
            for name, keys in instance.sets[kind].items():
                found[name].append(keys)
        return {name: np.concatenate(keys) for name, keys in found.items()}

    def _spend(self, size: int) -> None:
        """Count this much growth against `MAX_GROWTH`."""
        self._room -= size
        if self._room < 0:
            raise ValueError(
                f"it makes the deck grow past the limit of {MAX_GROWTH} times its size"
            )

    def _instance(self, card: Card, parts: dict[str, list[Card]]) -> Instance:
        name = card.options["name"] or "part"
        part = card.options["part"]
        if part not in parts:
            raise ValueError(f"the deck has no part {part!r}")
        if name in self.instances:
            raise ValueError(f"two instances are called {name!r}")
        if self.top.system is not deck_axes.GLOBAL:
            raise ValueError("a *SYSTEM outside the parts is in force; move it into its part")
        offset = len(self.instances) * MAX_NUMBER
        instance = Instance(name, offset, deck_axes.instance_axes(card.lines))
        self.instances[name] = instance
        for part_card in parts[part]:
            self._spend(sum(map(len, part_card.lines)) + 100)
            with _reading(part_card):
                self._read(instance, part_card)
        instance.system = deck_axes.GLOBAL
        return instance

    def _read(self, instance: Instance, card: Card) -> None:
        instance.inner_nodes += card.inner_nodes
        if card.keyword in _GENERATORS:
            raise MeshFault(
                f"its *{card.keyword.upper()} card is not read", "list every node and element"
            )
        if card.keyword == "system":
            instance.system = deck_axes.system_axes(card.lines)
        elif card.keyword == "node":
            self._add(instance, "nset", card, self._nodes(instance, card))
        elif card.keyword == "element":
            self._add(instance, "elset", card, self._elements(instance, card))
        elif card.keyword in ("nset", "elset"):
            self._add(instance, card.keyword, card, self._set(instance, card))
        elif card.keyword == "surface":
            self._surfaces.append((instance, card))

    def _add(self, instance: Instance, kind: str, card: Card, keys: Indices) -> None:
        """Add to the set that a card names, if it names one."""
        name = card.options.get(kind)
        if name:
            sets = instance.sets[kind]
            sets[name] = np.concatenate([sets.get(name, NONE), keys])
            if kind == "elset" and "internal" in card.options:
                self.helper_sets.add(name)

    def _nodes(self, instance: Instance, card: Card) -> Indices:
        rows = np.reshape([deck_axes.numbers(line, 4) for line in card.lines], (-1, 4))
        system = card.options.get("system", "r")
        if system not in ("r", "c"):
            raise ValueError(f"SYSTEM={system.upper()} is not read; give x, y and z")
        if not np.isfinite(rows).all():
            raise ValueError("a node's coordinates are not finite numbers")
        points = deck_axes.from_cylindrical(rows[:, 1:]) if system == "c" else rows[:, 1:]
        rows[:, 1:] = instance.placement.to_global(instance.system.to_global(points))
        instance.nodes.append(rows)
        return instance.keys(rows[:, 0].clip(-1, MAX_NUMBER).astype(np.int64))

    def _elements(self, instance: Instance, card: Card) -> Indices:
        """The keys of a card's elements. Beams, springs and the like are no part of the mesh."""
        name = card.options["type"]
        if not card.lines:
            return NONE
        solid = _SOLID.fullmatch(name)
        if solid:
            count = int(solid[1])
            if cell_type(count) is None:
                raise unknown_elements(name.upper())
            lines = card.lines
            if len(words(lines[0])) > 1 + count:  # CalculiX passes over surplus nodes
                lines = [",".join(words(line)[: 1 + count]) for line in lines]
            table = integers(lines).reshape(-1, 1 + count)
            instance.solids.setdefault(count, []).append(table)
        elif _FACE.fullmatch(name):
            table = np.array([integers([line]) for line in card.lines])
            instance.faces.append(table)
        else:
            return NONE
        return instance.keys(table[:, 0])

    def _named_instance(self, name: str) -> Instance:
        if len(self.instances) == 1:  # a deck that was flattened may keep its instances' names
            return self.top
        if name not in self.instances:
            raise ValueError(f"the deck has no instance {name!r}")
        return self.instances[name]

    def _numbered(self, instance: Instance, kind: str, numbers: Indices) -> Indices:
        """Keys for bare numbers. If the assembly defines none, they are its only instance's."""
        if kind == "nset":
            defines_any = bool(instance.nodes)
        else:
            defines_any = bool(instance.solids or instance.faces)
        if instance is self.top and not defines_any and len(self.instances) == 2:
            _, instance = self.instances.values()
        return instance.keys(numbers)

    def _members(self, instance: Instance, kind: str, word: str) -> Indices:
        """The keys of a number or a set, either of which may follow its instance's name."""
        if word not in instance.sets[kind] and "." in word:
            path, _, word = word.replace('"', "").rpartition(".")
            name = path if path in self.instances else path.rpartition(".")[2]
            instance = self._named_instance(name)
        if word.isdigit():
            return self._numbered(instance, kind, integers([word]))
        sets = instance.sets[kind]
        if word not in sets and instance is self.top:
            sets = self.named_sets(kind)
        if word not in sets:
            raise MeshFault(f"it uses the set {word!r} and does not define it first")
        self._spend(len(sets[word]))
        return sets[word]

    def _generated(self, line: str) -> Indices:
        """The numbers of a GENERATE line: the first, the last, and a step that is 1 by default."""
        first, last, step = [*map(int, words(line)), 1][:3]
        if step < 1:
            raise ValueError(f"{line!r} is not a range")
        self._spend(8 * max(0, last - first) // step)
        return np.arange(first, last + 1, step)

    def _set(self, instance: Instance, card: Card) -> Indices:
        kind = card.keyword
        if "instance" in card.options:
            instance = self._named_instance(card.options["instance"])
        if "generate" in card.options:
            ranges = [self._generated(line) for line in card.lines]
            return self._numbered(instance, kind, np.concatenate([NONE, *ranges]))
        listed = [word for line in card.lines for word in words(line) if word]
        numbers = integers([word for word in listed if word.isdigit()])
        named = [self._members(instance, kind, word) for word in listed if not word.isdigit()]
        return np.unique(np.concatenate([self._numbered(instance, kind, numbers), *named]))

    def _surface(self, instance: Instance, card: Card) -> None:
        name = card.options["name"]
        kind = card.options.get("type", "element")
        if card.options.get("combine") == "union":
            self._union(name, [word for line in card.lines for word in words(line)])
        if "combine" in card.options or "crop" in card.options:
            return
        for line in card.lines:
            member, side, *_ = [*words(line), ""]  # the side may be left out
            if kind == "node":
                self.node_surfaces[name].append(self._members(instance, "nset", member))
            elif kind == "element" and member:
                self.sides[name][side].append(self._members(instance, "elset", member))
                if side and not member.isdigit():
                    self.helper_sets.add(member.rpartition(".")[2])

    def _union(self, name: str, surfaces: list[str]) -> None:
        for surface in {word.rpartition(".")[2] for word in surfaces} - {name}:
            if surface in self.node_surfaces:
                self.node_surfaces[name].append(np.unique(np.hstack(self.node_surfaces[surface])))
            for side, keys in self.sides.get(surface, {}).items():
                self.sides[name][side].append(np.unique(np.hstack(keys)))
