"""All that plots and the book's build may ask of a model beyond its public methods."""

import sympy as sp
from numpy.typing import ArrayLike

from allee._support.types import Array, Flags
from allee.dynamics._equations import symbol_latex
from allee.dynamics._evaluate import derivative, fast
from allee.dynamics._forms import stable_form
from allee.dynamics._model import Model
from allee.dynamics._planar import PlanarModel
from allee.dynamics._roots import positive_roots

__all__ = ["Model", "PlanarModel", "symbol_latex"]


def region(model: PlanarModel, extent: ArrayLike | None) -> tuple[float, ...]:
    """Return the far corner of a plot: the checked `extent`, or the model's own."""
    return model._extent(extent)


def fates(model: PlanarModel, *starts: Array) -> Flags:
    """Say which starts survive, with the variables in order whatever the model calls them."""
    return model._survives(*starts)


def evaluate(model: Model, expression: sp.Expr, changed: dict[sp.Symbol, Array]) -> Array:
    """Evaluate over arrays of the variables, and of any parameters. What is undefined gives NaN."""
    return fast(stable_form(expression), {**model.parameters, **changed})


def turning_points(model: Model, expression: sp.Expr) -> list[float]:
    """Return the sizes at which an expression of the first variable is level."""
    size = model.variables[0]
    return positive_roots(derivative(expression, size), size, model.parameters)


def locus(model: Model) -> tuple[tuple[sp.Expr, ...], sp.Expr, float]:
    """Return a curve that holds all equilibria, the growth along it, and the model's capacity.

    The curve gives every variable as an expression of the first. Only the book's models have one.
    """
    return (model.variables[0], *model._locus), model._per_capita, model._capacity
