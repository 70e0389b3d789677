"""How a pile's section bends beyond its elastic range."""

from bisect import bisect_left
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from fem_pile.case.tables.base import Invalid, Moment, Table, columns_of, listed, measured

Curvature = Annotated[float, measured("1/m")]
_Points = Field(min_length=1, max_length=2000)


class MomentCurvature(Table):
    """Bending moment against curvature, as points that are joined by straight lines.

    The relation starts at the origin, which need not be listed. The moment may never fall, and it
    stays constant beyond the last point.
    """

    curvature: Annotated[tuple[Curvature, ...], BeforeValidator(listed), _Points]
    """The curvatures, positive and in increasing order. In place of both lists, `file` may name a
    table with these two columns."""
    moment: Annotated[tuple[Moment, ...], BeforeValidator(listed), _Points]
    """The bending moment at each curvature."""

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and "file" in data:
            if len(data) > 1:
                raise Invalid("file", data["file"], "give either a file, or curvature and moment")
            return columns_of(data["file"], {"curvature": "1/m", "moment": "kN.m"})
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        curvature = self.curvature
        moment = self.moment
        if len(moment) != len(curvature):
            raise Invalid("moment", moment, f"give one for each of the {len(curvature)} curvatures")
        lists_origin = len(moment) > 1 and curvature[0] == moment[0] == 0
        if lists_origin:
            curvature = curvature[1:]
            moment = moment[1:]
        if any(before >= after for before, after in pairwise((0.0, *curvature))):
            raise Invalid("curvature", curvature, "must be positive and increasing")
        if moment[0] <= 0:
            raise Invalid("moment", moment, "must be positive")
        for before, after in pairwise(moment):
            if after < before:
                problem = "a section that softens has no answer free of the mesh, so level it off"
                raise Invalid("moment", moment, f"falls from {before:g} to {after:g}; {problem}")
        if lists_origin:
            return self._replaced({"curvature": curvature, "moment": moment})
        return self

    @property
    def EI(self) -> float:
        """The first slope, in kN.m2."""
        return self.moment[0] / self.curvature[0]

    def up_to(self, limit: float | None) -> "MomentCurvature":
        """The relation, cut off at the moment `limit`."""
        if limit is None or limit >= self.moment[-1]:
            return self
        curvature = (0.0, *self.curvature)
        moment = (0.0, *self.moment)
        end = bisect_left(moment, limit)  # the first point that reaches the limit
        share_beyond = (moment[end] - limit) / (moment[end] - moment[end - 1])
        at_limit = curvature[end] - share_beyond * (curvature[end] - curvature[end - 1])
        return MomentCurvature.model_construct(
            curvature=(*curvature[1:end], at_limit), moment=(*moment[1:end], limit)
        )
