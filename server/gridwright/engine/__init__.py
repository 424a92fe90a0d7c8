"""From a Pyomo window to a parametrised matrix to SCIP."""
