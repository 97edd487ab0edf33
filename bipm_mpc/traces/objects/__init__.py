"""Lists of objects from bags and tables, as the ticks of a replay."""
