"""A hatch build hook: the wheel carries the notebooks without their outputs."""

import json
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BareNotebooks(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._bare = tempfile.TemporaryDirectory()
        root = Path(self.root, "notebooks")
        for source in [*root.glob("[!.]*.ipynb"), *root.glob("[!.]*/[!.]*.ipynb")]:
            notebook = json.loads(source.read_bytes())
            notebook["metadata"].get("bayesvs", {}).pop("outputs_of", None)
            for cell in notebook["cells"]:
                if cell["cell_type"] == "code":
                    cell.update(outputs=[], execution_count=None)
            target = Path(self._bare.name, source.relative_to(root))
            target.parent.mkdir(exist_ok=True)
            target.write_text(json.dumps(notebook, indent=1, ensure_ascii=False) + "\n", "utf-8")
        build_data["force_include"][self._bare.name] = "bayesvs/_bundled/notebooks"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._bare.cleanup()
