"""Stores a run in a folder, and reads it back."""

from bipm_mpc.evaluation.report.run_folder import FORMAT_VERSION, read_run, write_run
from bipm_mpc.evaluation.report.run_page import summary

__all__ = ["FORMAT_VERSION", "read_run", "summary", "write_run"]
