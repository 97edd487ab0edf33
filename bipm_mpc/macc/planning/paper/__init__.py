"""The paper's problem, and its forecast of the lead."""
