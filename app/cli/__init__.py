"""The command line. Heavy libraries are imported inside the commands, so that help is instant."""

import time

# The time limit counts from here.
STARTED = time.monotonic()
