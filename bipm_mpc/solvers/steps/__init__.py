"""The parts that methods are made of: steps, line searches, the active set and phase I."""
