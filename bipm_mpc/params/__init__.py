"""What parameters are made of, and the sections that several parts share."""

from bipm_mpc.forwarding import forward

# For programs that import these from here.
__getattr__ = forward(__name__, {"Params": "config.schema", "load_params": "config.files"})
