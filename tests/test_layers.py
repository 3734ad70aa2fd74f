"""What `make lint` cannot say about imports: how large their circles are."""

import grimp


def test_no_rule_is_in_a_circle_of_imports_and_no_circle_has_more_than_20_files():
    graph = grimp.build_graph("precedence", cache_dir=None)
    for module in graph.modules:
        circle = graph.find_upstream_modules(module) & graph.find_downstream_modules(module)
        assert len(circle | {module}) <= 20, sorted(circle)
        assert not (circle and ".exchange.rules." in module), module
