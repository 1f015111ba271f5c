"""The manual's own executor, put through the conformance suite as the manual shows."""

import re
from pathlib import Path

import pytest

from tests.support.seeds import shifted

_PAGE = (Path(__file__).parents[2] / "docs/how-to/executors.md").read_text(encoding="utf-8")
_EXAMPLE = {"__name__": __name__}
for _block in re.findall(r"```python\n(.*?)```", _PAGE, flags=re.DOTALL):
    if re.search(r"^(def|class) ", _block, flags=re.MULTILINE):
        exec(_block, _EXAMPLE)


@pytest.mark.statistical
class TestLab(_EXAMPLE["TestLab"]):
    @pytest.fixture
    def executor(self):
        return _EXAMPLE["LabExecutor"](seed=shifted(1))
