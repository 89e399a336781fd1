"""Valid inequalities on the choices that open the arcs of a flow network."""
