"""What HiGHS is given: a model with the same solutions as the file's, which it takes unchanged."""

from anysched_solvers.mip.model import Floats, Model
from anysched_solvers.mip.scaling import scale
from anysched_solvers.mip.semi import Lots


class Formulation:
    def __init__(self, stated: Model, *, boldly: bool = False) -> None:
        self.stated, self._lots = stated, Lots(stated)
        scaled = scale(self._lots.restated(), boldly=boldly)
        self.model, self._units = scaled.model, scaled.units
        self.objective_factor, self.doubt = scaled.objective_factor, scaled.doubt

    def from_stated(self, values: Floats) -> Floats:
        return self._lots.extended(values) / self._units

    def to_stated(self, values: Floats) -> Floats:
        return (values * self._units)[: len(self.stated.costs)]
