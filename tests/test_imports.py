import graphlib

import grimp


def test_no_module_imports_itself_by_way_of_others():
    """Imports inside functions count too. The contracts in pyproject.toml only order the packages."""
    graph = grimp.build_graph("pimcdash", "sampler", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 200  # a circle raises CycleError
