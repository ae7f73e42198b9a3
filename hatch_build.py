"""Build hooks: choose the rpy2 that fits the machine's R, and compile the kernel."""

import io
import os
import re
import runpy
import shlex
import subprocess
import sysconfig
import tarfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface


class Dependencies(MetadataHookInterface):
    """Adds rpy2 to the list in pyproject.toml. Without R it cannot be built, and is left out."""

    def update(self, metadata: dict[str, Any]) -> None:
        versions = runpy.run_path(str(Path(self.root, "cait_rbridge", "bridge", "versions.py")))
        version = versions["r_version"]()
        rpy2 = [versions["rpy2_requirement"](version)] if version else []
        metadata["dependencies"] = [*self.config["requires"], *rpy2]


class Build(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Compile the kernel for a wheel. Without a compiler, NumPy does its work."""
        if self.target_name != "wheel":
            return
        kernel = runpy.run_path(str(Path(self.root, "cait_rbridge", "kernel", "__init__.py")))
        library, compiler = kernel["library_path"](), shlex.split(os.environ.get("CC") or "cc")
        flags = ["-O3", "-ffp-contract=off", "-shared", "-fPIC"]
        draft = library.with_suffix(f".{os.getpid()}.so")  # a running process may hold the last
        try:
            subprocess.run([*compiler, *flags, *kernel["SOURCES"], "-o", draft, "-lm"], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            self.app.display_warning(f"Building without the compiled kernel: {error}")
            return
        draft.replace(library)
        build_data["artifacts"].append(library.relative_to(self.root).as_posix())
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Mark an sdist's dependencies as dynamic, so that the user's R decides them."""
        if self.target_name != "sdist":
            return
        original = io.BytesIO(Path(artifact_path).read_bytes())
        with tarfile.open(fileobj=original) as old, tarfile.open(artifact_path, "w:gz") as new:
            for member in old:
                content = old.extractfile(member)
                if content and Path(member.name).parts[1:] == ("PKG-INFO",):
                    # Hatchling would reuse any that are listed, and not run the hook above.
                    text = re.sub(rb"(?m)^Requires-Dist: .*\n", b"", content.read())
                    text = text.replace(b"\n", b"\nDynamic: Requires-Dist\n", 1)
                    member.size, content = len(text), io.BytesIO(text)
                new.addfile(member, content)
