import ast
from pathlib import Path

import srgm_symbolic as srgm

PACKAGE = Path(srgm.__file__).parent
# Each may import only those before it.
ORDER = [
    *("_version", "errors", "files", "versions", "wording", "data"),
    *("symbolic", "catalogue", "numeric", "modelling", "estimation", "policies", "verification"),
    *("output", "results", "plots", "reporting", "cli"),
]


def sources():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if not layer.startswith("__"):
            yield layer, path.read_text(encoding="utf-8")


def imported_layers(text):
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "a relative import would escape this test"
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            paths = [f"{start}{alias.name}.".split(".") for alias in node.names]
            yield from (path[1] for path in paths if path[0] == "srgm_symbolic")


def test_imports_run_one_way():
    for layer, text in sources():
        imported = set(imported_layers(text))
        assert imported <= set(ORDER[: ORDER.index(layer) + 1]), layer
        assert layer not in ("symbolic", "numeric") or "data" not in imported


def test_only_the_command_line_prints():
    for layer, text in sources():
        names = {node.id for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Name)}
        assert layer == "cli" or not names & {"print", "typer"}, layer


def test_no_code_asks_for_a_model_by_name():
    names = {model.name for model in srgm.models("all")} - {"gamma"}
    for layer, text in sources():
        strings = {node.value for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Constant)}
        assert layer == "catalogue" or not names & strings, layer
