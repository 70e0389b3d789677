"""Which readings of one gauge belong to first loading. The rules are in docs/back-analysis.md."""

from bisect import bisect_left, insort
from enum import IntEnum

import numpy as np

from fem_pile.arrays import Array, Indices

_HELD = 0.02  # a load within this fraction of the peak so far counts as that load
_NOISE = 0.01  # likewise, of the largest load of all
# The permanent set that shows an unloading, as a fraction of the reading at the peak.
_SET_IN_STEPS = 0.005  # where the load falls step by step in an orderly record
_SET_IN_A_JUMP = 0.05  # where it falls at once, as it does at the start of another test
_SET_IN_DISORDER = 0.1  # where the rows may not be in the order of time


class Stage(IntEnum):
    LOADING = 0
    RESTART = 1  # the first row of another test, which is first loading too
    UNLOADING = 2  # or reloading
    SOFTENING = 3


def _load_noise(H: Array) -> float:
    """The change of load that means nothing: more where a logger's close readings jitter."""
    least = _NOISE * abs(H).max()
    if len(H) < 50 or np.median(abs(np.diff(H))) > 2 * least:
        return float(least)
    return float(max(least, 4 * np.median(abs(np.diff(H, 2)))))  # 6.6 standard deviations


class _Curve:
    """The first-loading curve of one test so far, taken to be the same in both directions."""

    def __init__(self) -> None:
        self.points = [(0.0, 0.0)]
        self.peak, self.furthest, self.direction = 0.0, 0.0, 1.0
        self.reached = {1.0: 0.0, -1.0: 0.0}

    def add(self, load: float, reading: float) -> None:
        if load:
            sign = 1.0 if load > 0 else -1.0
            insort(self.points, (abs(load), sign * reading))
            self.reached[sign] = max(self.reached[sign], abs(load))
            self.furthest = max(self.furthest, sign * reading)
            if abs(load) >= (1 - _HELD) * self.peak:
                self.peak, self.direction = max(self.peak, abs(load)), sign

    def at(self, load: float) -> float:
        """The magnitude of the reading under this load."""
        above = max(bisect_left(self.points, (abs(load), -np.inf)), 1)
        loads, readings = zip(*self.points[above - 1 : above + 1], strict=True)
        return float(np.interp(abs(load), loads, readings))

    def set(self, load: float, reading: float) -> float:
        """How far a reading stays beyond the curve, towards the last peak."""
        return self.direction * (reading - (self.at(load) if load > 0 else -self.at(load)))


class _Record:
    """The loads and readings of one gauge, walked through in the order of their rows."""

    def __init__(self, H: Array, readings: Array) -> None:
        largest = np.argmax(abs(H))
        self.H: list[float] = H.tolist()
        self.y: list[float] = (readings * (np.sign(H[largest] * readings[largest]) or 1)).tolist()
        self.noise, self.size = _load_noise(H), abs(readings).max()
        # Rows in random order turn at two steps in three.
        moves = np.diff(H)
        rising = moves[abs(moves) > 2 * self.noise] > 0
        self.orderly = len(rising) < 2 or (rising[0] == (H[largest] > 0))
        self.orderly &= 3 * np.count_nonzero(np.diff(rising)) <= len(rising)
        self.curve = _Curve()

    @property
    def band(self) -> float:
        return max(_HELD * self.curve.peak, self.noise)

    def _run(self, start: int, sign: float, way: int) -> range:
        """The rows from `start` over which a load of this sign rises (`way` 1) or falls (-1)."""
        end, best = start + 1, way * sign * self.H[start]
        while end < len(self.H) and (load := sign * self.H[end]) >= 0:
            if way * load < best - self.band or load > self.curve.peak + self.band:
                break
            end, best = end + 1, max(best, way * load)
        return range(start, end)

    def _rise(self, row: int) -> range:
        following = self.H[row] or self.H[min(row + 1, len(self.H) - 1)]
        return self._run(row, np.sign(following), 1)

    def _set(self, row: int) -> float:
        return self.curve.set(self.H[row], self.y[row])

    def _near(self, row: int) -> bool:
        """Whether another test, on a somewhat softer pile, could have given this reading."""
        curve = self.curve
        limit = min(2 * curve.at(self.H[row]) + _NOISE * curve.furthest, curve.furthest)
        return abs(self.y[row]) <= limit

    def _cycles(self, row: int) -> bool:
        """Whether the load swings back to a peak that it has reached before, and moves further."""
        curve, sign = self.curve, -self.curve.direction
        again = curve.peak - self.band <= sign * self.H[row] <= curve.reached[sign] + self.band
        return again and sign * self.y[row] > (1 + _HELD) * curve.furthest > 0

    def _may_restart(self, row: int) -> bool:
        """Whether the load is low at this row, and rises from it."""
        rises = row + 1 < len(self.H) and abs(self.H[row + 1]) > abs(self.H[row])
        reversed_ = self.curve.direction * self.H[row] < 0  # which by itself soon removes a set
        return rises and abs(self.H[row]) <= self.curve.peak / (4 if reversed_ else 2)

    def _unloads(self, fall: range) -> bool:
        """Whether the rows over which the load falls show a permanent set."""
        curve, last = self.curve, fall[-1]
        mean = float(np.mean([self._set(row) for row in fall]))
        in_steps = abs(self.H[fall[0]] - self.H[last]) > self.band
        # Reloading closes on the curve; a test on a softer pile starts near it and draws away.
        draws_away = self._set(self._rise(last)[-1]) > max(self._set(last), 0)
        if draws_away and not in_steps and self._near(last):
            return False
        reversed_ = curve.direction * self.H[last] < 0 and curve.direction * self.y[last] < 0
        if reversed_ and (not self.orderly or len(curve.points) < 4):
            return False  # chords between a few points lie too high to show a shortfall
        if not self.orderly:
            return mean > _SET_IN_DISORDER * max(curve.furthest, self.size / 2)
        jump = not in_steps and last + 1 < len(self.H)
        return mean > (_SET_IN_A_JUMP if jump else _SET_IN_STEPS) * curve.furthest

    def _off_the_curve(self, start: int, stages: Indices) -> int:
        """Mark the rows from `start` until first loading resumes, and return where it does."""
        curve, largest_set = self.curve, 0.0
        furthest, softening = curve.furthest, True
        for row in range(start, len(self.H)):
            load, reading = self.H[row], self.y[row]
            new = abs(load) > curve.reached[1.0 if load > 0 else -1.0] + self.band
            if new and abs(load) >= curve.peak - self.band:
                return row
            gone = self._near(row) and abs(self._set(row)) < largest_set / 4
            if gone and self._may_restart(row):
                return self._restart(row, stages)  # the set has gone: the gauge was zeroed
            largest_set = max(largest_set, self._set(row))
            softening &= curve.direction * reading >= furthest
            furthest = curve.direction * reading
            beyond = softening and furthest > (1 + _HELD) * curve.furthest
            stages[row] = Stage.SOFTENING if beyond else Stage.UNLOADING
        return len(self.H)

    def _restart(self, row: int, stages: Indices) -> int:
        if self.orderly and len(self.curve.points) > 3 and len(self._rise(row)) > 2:
            stages[row] = Stage.RESTART
        self.curve = _Curve()
        return row

    def stages(self) -> Indices:
        self.curve = _Curve()
        stages, row = np.zeros(len(self.H), np.intp), 0
        while row < len(self.H):
            curve, rows = self.curve, range(row, row + 1)
            if abs(self.H[row]) < curve.peak - self.band:
                if curve.direction * self.H[row] >= 0:
                    rows = self._run(row, curve.direction, -1)
                if self._unloads(rows):
                    row = self._off_the_curve(row, stages)
                    continue
                if len(rows) == 1 and self._may_restart(row):
                    self._restart(row, stages)
            elif self.H[row] and self._cycles(row):
                row = self._off_the_curve(row, stages)
                continue
            for kept in rows:
                self.curve.add(self.H[kept], self.y[kept])
            row = rows.stop
        return stages


def find_stages(H: Array, readings: Array) -> Indices:
    """The `Stage` of each reading of one gauge, from the loads and readings in their order."""
    record = _Record(H, readings)
    stages = record.stages()
    if not record.orderly and Stage.UNLOADING in stages:
        record.orderly = True  # one clear unloading shows that the many turns are cycles
        stages = record.stages()
    return stages
