"""Our cars in the traffic of SUMO, which runs in this process through libsumo."""
