"""Build hooks that choose rpy2 by R's version, since no one release works with every R."""

import io
import re
import runpy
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


class OpenSdist(BuildHookInterface):
    """Marks an sdist's dependencies as dynamic, so that the user's R decides them."""

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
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
