"""Parameter files, presets and their manual page, for the whole schema."""

from bipm_mpc.config.files import load_params
from bipm_mpc.macc.schema import Params

__all__ = ["Params", "load_params"]
