"""Many runs on Dask: sweeps over a grid, and tuning with Optuna."""
