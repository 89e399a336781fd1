"""Stochastic fixed-charge network design, on the `netdes` files of mpi-sppy's examples.

Usage: python network_design.py FILE.dat [SECONDS]
"""

import sys
from pathlib import Path

import numpy as np

import chainhedge as ch


def numbers(line: str) -> np.ndarray:
    """A matrix whose rows end in semicolons, or a single row."""
    return np.array([row.split(",") for row in line.strip(";").split(";")], dtype=float).squeeze()


class NetworkDesign(ch.CustomProblem):
    """Build arcs first; then, in each scenario, send every supply to the demands over them."""

    def __init__(self, path: str | Path) -> None:
        lines = [line.strip() for line in Path(path).read_text().splitlines()]
        self.lines = lines[lines.index("+") + 1 :]
        self.nodes = range(int(self.lines[0]))
        self.tail, self.head = np.nonzero(numbers(self.lines[3]))
        self.arcs = list(zip(self.tail.tolist(), self.head.tolist(), strict=True))

    def list_scenarios(self) -> list[ch.Scenario]:
        return [
            ch.Scenario(f"W{k + 1}", probability, self.lines[8 + 4 * k : 11 + 4 * k])
            for k, probability in enumerate(numbers(self.lines[6]))
        ]

    def state_plan(self, stage: ch.Stage) -> None:
        stage.binaries("built", self.arcs, cost=numbers(self.lines[4])[self.tail, self.head])

    def state_recourse(self, stage: ch.Stage, lines: list[str]) -> None:
        cost, capacity, supply = map(numbers, lines)
        flow = stage.variables("flow", self.arcs, cost=cost[self.tail, self.head])
        stage.require("capacity", flow <= capacity[self.tail, self.head] * stage["built"])
        outflow, inflow = flow.sum_by(self.tail, self.nodes), flow.sum_by(self.head, self.nodes)
        stage.require("balance", outflow - inflow == supply)


if __name__ == "__main__":
    seconds = float(sys.argv[2]) if len(sys.argv) > 2 else 60
    result = ch.solve(NetworkDesign(sys.argv[1]), time_limit=seconds)
    print(result.decision)
    print(f"{result.status}: cost {result.objective}, bound {result.bound}")
