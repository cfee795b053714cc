"""The benchmarks and the training scripts reach inside qbp, so a change there can break them."""

import importlib

import pytest

from tests.material import ROOT

MODULES = [
    f"{folder}.{path.stem}"
    for folder in ("benchmarks", "training")
    for path in sorted((ROOT / folder).glob("[!_]*.py"))
]
OPTIONAL = {
    "fluidsynth",
    "httpx",
    "huggingface_hub",
    "parasail",
    "piper",
    "pyworld",
    "symusic",
    "torch",
}


@pytest.mark.parametrize("module", MODULES)
def test_every_script_imports(module):
    try:
        importlib.import_module(module)
    except ImportError as error:
        # pyfluidsynth names no module when the system lacks the library that it wraps.
        if error.name in OPTIONAL or "FluidSynth library" in str(error):
            pytest.skip(str(error))
        raise
