"""Adds one step to the build: the kernels are compiled, so that the first run need not wait."""

import os
import subprocess
import sys
import tempfile

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithMachineCode(build_py):
    """If this fails, or the package goes to another processor, runs compile what they need."""

    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        script = (
            f"import sys; sys.path.insert(0, {os.path.abspath(self.build_lib)!r}); "  # noqa: PTH100
            "from chainhedge.solving.precompile import build; build()"
        )
        with tempfile.TemporaryDirectory() as cache:
            settings = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": "1"}
            done = subprocess.run([sys.executable, "-P", "-c", script], env=settings, check=False)
        if done.returncode:
            self.warn("the kernels could not be compiled now; the first runs will compile them")


setup(cmdclass={"build_py": BuildWithMachineCode})
