"""Builds the manual as a site: `python -m scripts.site FOLDER`. Any warning fails the build."""

import gc
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sphinx.cmd.build import main

HERE = Path(__file__).parent

gc.disable()  # a short run, in which searching the pages' trees for garbage is slow

# Sphinx warns only of the pages that it reads, so it keeps nothing from an earlier build.
with TemporaryDirectory() as parsed:
    options = ["--quiet", "--fail-on-warning", "--conf-dir", str(HERE), "--doctree-dir", parsed]
    sys.exit(main([*options, str(HERE.parents[1]), sys.argv[1]]))
