"""Each paper's example makes its tables, here from simulated prices."""

import re
import subprocess
from contextlib import chdir
from pathlib import Path

import pytest

from tests.support.deployment import VOLCAST

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")

PAGE = Path(__file__).resolve().parents[2] / "docs" / "papers.md"
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.S)
# For each table, its shape and a column that must be filled.
TABLES = {
    "bu": (((2 * 34, 2 * 10), ("t", "har")), ((2 * 14, 4), "mse_ratio")),
    "liao": (((11, 9), "abd-lm"), ((11, 9), "abd-lm")),
    "harp": (((2 * 11, 2 * 8), ("t", "harp")), ((2 * 4, 7), "qlike")),
    "patton-sheppard": (((2 * 14, 2 * 10), ("t", "shar")), ((2 * 10, 8), "mean_qlike_ratio")),
    "asai-mcaleer": (((2 * 6 * 3, 6), "r2_adjusted"), ((2 * 6 * 3, 15), "hrmse_no_jump")),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    for arguments in re.findall(r"^volcast (simulate .*)", PAGE.read_text(), re.M):
        subprocess.run([VOLCAST, *arguments.split()], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize(
    ("code", "expected"), list(zip(EXAMPLES, TABLES.values(), strict=True)), ids=list(TABLES)
)
def test_a_papers_example_makes_its_tables(folder, code, expected):
    made = {}
    with chdir(folder):
        exec(code, made)

    for name, (shape, column) in zip(("in_sample", "out_of_sample"), expected, strict=True):
        assert made[name].shape == shape
        assert made[name][column].nunique() >= 8
