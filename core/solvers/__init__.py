"""The one place that calls LP and MIP solvers."""

from chainhedge.core.system import keep_highs_apart

keep_highs_apart()
