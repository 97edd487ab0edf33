"""Our cars in SUMO beside its own cruise controllers: the figures and the report."""
