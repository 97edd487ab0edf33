"""The one schema of parameters, and the files that set them."""

from bipm_mpc.params.files import load_params
from bipm_mpc.params.schema import Params

__all__ = ["Params", "load_params"]
