"""Solves an SMPS file by SCIP's own Benders decomposition, and prints the answer as JSON.

It runs as a script, in a process that never loads OR-Tools, which has a SCIP of its own.
"""

import importlib
import json
import sys
import time


def main(path: str, seconds: float, gap: float) -> None:
    """Reading the file counts towards the time."""
    model = importlib.import_module("pyscipopt").Model()
    started = time.monotonic()
    model.hideOutput()
    model.setParam("reading/storeader/usebenders", value=True)
    model.readProblem(path)
    left = max(seconds - (time.monotonic() - started), 0.0)
    model.setParams({"limits/time": left, "limits/gap": gap})
    model.optimize()
    answer = {"status": "unknown", "seconds": time.monotonic() - started}
    if model.getNSols():
        proven = model.getStatus() in ("optimal", "gaplimit")
        answer |= {"status": "optimal" if proven else "feasible", "objective": model.getObjVal()}
        answer |= {} if model.isInfinity(model.getGap()) else {"gap": model.getGap()}
    sys.stdout.write(f"\n{json.dumps(answer)}")


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]))
