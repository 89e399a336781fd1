"""The flows of a scenario as a Sankey diagram, for places that have no coordinates."""

from collections import Counter, defaultdict

from chainhedge.core.wording import counted, plural
from chainhedge.report.drawing import INK, RED, plot, short, tinted
from chainhedge.report.network import SINKS, Lanes, Network, Node, throughput
from chainhedge.report.parts import Chart, Spec, changed

# A layer with more nodes than this cannot be read, and is gathered into groups.
MOST_IN_LAYER = 30
_SHORTAGE, _UNMET = Node("shortage", "Not delivered"), Node("shortage", "Unmet demand")


class FlowDiagram:
    """Goods flow from left to right, in bands as wide as their quantities."""

    def __init__(self, network: Network) -> None:
        self._network, self._group = network, _groups(network)
        self._amount = f"%{{value}} {network.unit}<extra></extra>"
        nodes = [*dict.fromkeys(self._group.values()), _SHORTAGE, _UNMET]
        self._index = {node: index for index, node in enumerate(nodes)}
        self._short_of = next((node for node in nodes if node.kind == "buyer"), _UNMET)
        layers = [
            plural(kind) for kind in dict.fromkeys(n.kind for n in network.nodes) if kind != "buyer"
        ]
        self.remark = f"Goods flow from {' to '.join(layers)}" + (
            " to the buyer." if self._short_of != _UNMET else "."
        )
        if any(group != node and node.kind in SINKS for node, group in self._group.items()):
            self.remark += f" The {layers[-1]} are grouped by their usual source."

    def chart(self, scenario: str) -> Chart:
        trace = {
            "type": "sankey",
            "valueformat": ",.6~r",
            "textfont": {"color": INK, "size": 12, "shadow": "none"},
            "node": {
                "label": [short(node.name) for node in self._index],
                "color": [self._network.colours.get(node.kind, RED) for node in self._index],
                "line": {"width": 0},
                "thickness": 14,
                "pad": 11,
                "hovertemplate": "<b>%{label}</b><br>" + self._amount,
            },
        }
        tallest = max(Counter(node.kind for node in self._index).values())
        drawn = plot(changed([trace], self.changes(scenario)), height=max(280, 60 + 23 * tallest))
        return Chart("flows", "", drawn)

    def changes(self, scenario: str) -> list[Spec]:
        bands: Lanes = defaultdict(float)
        for (origin, destination), quantity in self._network.lanes[scenario].items():
            bands[self._group[origin], self._group[destination]] += quantity
        if (shortage := self._network.shortage.get(scenario, 0.0)) > 1e-6:
            bands[_SHORTAGE, self._short_of] = shortage
        link = {
            "source": [self._index[origin] for origin, _ in bands],
            "target": [self._index[destination] for _, destination in bands],
            "value": [float(f"{quantity:.6g}") for quantity in bands.values()],
            "color": [
                tinted(self._network.colours.get(origin.kind, RED), 0.25) for origin, _ in bands
            ],
            "hovertemplate": "%{source.label} → %{target.label}<br>" + self._amount,
        }
        return [{"link": link}]


def _groups(network: Network) -> dict[Node, Node]:
    """What stands for each node: itself, the other small ones, or those that share its source."""
    passing, group = throughput(network.expected), {node: node for node in network.nodes}
    source = {b: a for a, b in sorted(network.expected, key=network.expected.__getitem__)}
    for kind, count in Counter(node.kind for node in network.nodes).items():
        if count <= MOST_IN_LAYER:
            continue
        layer = sorted((n for n in network.nodes if n.kind == kind), key=lambda n: -passing[n])
        if kind in SINKS:
            sizes = Counter(usual := [group[source[node]] for node in layer])
            for node, sender in zip(layer, usual, strict=True):
                group[node] = Node(kind, f"{counted(sizes[sender], kind)} of {sender.name}")
        else:
            rest = layer[MOST_IN_LAYER - 1 :]
            group |= dict.fromkeys(rest, Node(kind, counted(len(rest), f"other {kind}")))
    return group
