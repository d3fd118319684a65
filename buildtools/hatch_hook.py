"""Puts the native build into the wheel, and tags the wheel for this platform or for MOTES_TARGET."""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags


class NativeHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # Hatch loads this file by its path, outside its package.
        sys.path.insert(0, self.root)
        from buildtools import native, targets
        from buildtools.toolchain import BuildError

        self._scratch = tempfile.TemporaryDirectory(prefix="motes-")
        editable = version == "editable"
        folder = Path(self.root, "python", "motes", "_runtime") if editable else Path(self._scratch.name, "_runtime")
        try:
            target = targets.named(rid) if (rid := os.environ.get("MOTES_TARGET")) else None
            native.build(folder, target)
        except BuildError as error:
            raise SystemExit(f"motes: {error}") from None
        if not editable:
            build_data["force_include"][str(folder)] = "motes/_runtime"

        # The package uses ctypes, so one wheel serves every Python. On Linux, name the C library that it needs.
        tags = list(platform_tags())
        platform = target.tag if target else next((tag for tag in tags if not tag.startswith("linux_")), tags[0])
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
