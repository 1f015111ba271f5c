"""An import-linter contract that limits how many files may import each other in a circle."""

import rustworkx
from importlinter import Contract, ContractCheck, fields, output


class SmallCircles(Contract):
    most = fields.StringField()

    def check(self, graph, verbose):
        imports = rustworkx.PyDiGraph()
        index = {module: imports.add_node(module) for module in sorted(graph.modules)}
        for module, node in index.items():
            for imported in graph.find_modules_directly_imported_by(module):
                imports.add_edge(node, index[imported], None)
        circles = [
            sorted(imports[node] for node in component)
            for component in rustworkx.strongly_connected_components(imports)
            if len(component) > int(self.most)
        ]
        return ContractCheck(kept=not circles, metadata={"circles": circles})

    def render_broken_contract(self, check):
        for circle in check.metadata["circles"]:
            output.print_error(f"{len(circle)} files import each other: {', '.join(circle)}")
