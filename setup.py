"""Builds the C core, and a GPU back end for each toolchain found. The metadata is in setup.cfg."""

import sys
from pathlib import Path

from setuptools import Extension, setup

sys.path.insert(0, str(Path(__file__).parent))

from build_support.core import BuildCore, core_sources

setup(
    ext_modules=[Extension("nn4pdes._core", core_sources())],
    cmdclass={"build_ext": BuildCore},
)
