import ast

import pytest

import qbp
from tests.material import ROOT

# Imports point up this list only.
LAYERS = [
    "errors files text extras batches sources tables notes results instruments kernels",
    "audio scores onset pitch transcription match fingerprint database search evaluation",
    "plotting web cli __main__",
]
ORDER = " ".join(LAYERS).split()


def test_imports_go_one_way():
    for path in (ROOT / "qbp").rglob("*.py"):
        home = path.relative_to(ROOT / "qbp").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if (
                isinstance(node, ast.ImportFrom)
                and node.module.startswith("qbp.")
                and home != "__init__"
            ):
                assert ORDER.index(node.module.split(".")[1]) <= ORDER.index(home), (
                    path,
                    node.module,
                )


def test_every_public_name_loads_and_is_documented():
    for name in qbp.__all__:
        value = getattr(qbp, name)
        for member in [value, *(getattr(value, n) for n in getattr(value, "__all__", []))]:
            assert member.__doc__, name
    with pytest.raises(AttributeError):
        qbp.identfy  # noqa: B018
