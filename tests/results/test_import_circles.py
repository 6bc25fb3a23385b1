"""No module of the core imports itself by any route, late imports and type checking included."""

from graphlib import TopologicalSorter

import grimp


def test_the_cores_modules_form_no_circle():
    graph = grimp.build_graph("fishmod", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # a CycleError names the circle
    assert order.index("fishmod.presentation.summary") < order.index("fishmod.results.results")
