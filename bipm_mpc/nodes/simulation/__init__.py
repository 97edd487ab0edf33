"""The plant node, the recorder, and the closed loop of real nodes."""
