import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.slow


def call(*command, **options):
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=True, **options
    ).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_outside_the_checkout_with_nowhere_to_cache(tmp_path, source):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        shutil.copytree(
            ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "__pycache__")
        )
        call(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, tmp_path / "source")
        (target,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile", "--target", site, target)

    # A file where each cache folder would go makes it unwritable, even for root.
    blocked = site / "stochastic" / "__pycache__"
    blocked.touch()
    environment = {
        **os.environ,
        "PYTHONPATH": str(site),
        "HOME": str(blocked),
        "XDG_CACHE_HOME": str(blocked),
    }
    environment.pop("NUMBA_CACHE_DIR", None)

    def run(*arguments):
        return call(sys.executable, *arguments, cwd=tmp_path, env=environment)

    assert Path(run("-c", "import stochastic; print(stochastic.__file__)").strip()).is_relative_to(site)
    script, structure = site / "bin" / "epitheory", ["--degrees", "regular(k=3)", "--json"]
    assert json.loads(run(script, "check", *structure))["verdict"]["sir"]["limit"] == pytest.approx(2)
    simulated = run(script, "simulate", *structure, "--nodes", "100", "--set", "beta=0,mu=1", "--final-size")
    assert json.loads(simulated)["runs"][0]["final"] == {"S": 99, "I": 0, "R": 1}
