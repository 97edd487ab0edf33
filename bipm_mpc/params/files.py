"""Another path to `bipm_mpc.config.files`, for programs that use it."""

from bipm_mpc.forwarding import forward

__getattr__ = forward(
    __name__, dict.fromkeys(["changed_values", "load_params", "read_values", "save_params"], "config.files")
)
