"""What has left `inputs/arguments.py`. A pickled fit may name some of it."""

from ..inputs.bases import Matrix
from ..inputs.basis_forms import MAX_DEGREE, make_basis
from ..inputs.parts import holder
from ..inputs.programs import general

__all__ = ["MAX_DEGREE", "Matrix", "general", "holder", "make_basis"]
