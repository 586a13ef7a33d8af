"""`make wheel-check`: build the wheel, install it in an empty environment, and run the demo away from the checkout."""

import json
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)

    def run(*command):
        subprocess.run(command, cwd=folder, check=True)

    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT)
    venv.create(folder / "env", with_pip=True)
    programs = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    run(programs / "pip", "install", "--quiet", "--constraint", ROOT / "constraints.txt", *folder.glob("*.whl"))
    run(programs / "alm", "new", "pension-strategy", "demo")
    run(programs / "alm", "run", "demo/study.toml", "--out", "out")
    figures = json.loads((folder / "out/results.json").read_bytes())["figures"]
    gaps = [row["value"] for row in figures if row["measure"] == "bound.gap_bp" and row["strategy"] == "dynamic"]
    if len(gaps) != 3 or not all(0 <= gap < 5 for gap in gaps):
        sys.exit(f"The installed demo should certify three models to within 5 basis points, and gave {gaps}.")
    run(programs / "alm", "reproduce", "sherris", "--out", "papers")  # which needs the printed tables
    print("The installed wheel runs the demo.")
