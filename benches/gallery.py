"""Runs the built-in cases, and redraws their pictures in `docs/gallery`. It needs Pillow.

It prints what each run's outputs cost: the size of its report, and the share of its time that is not spent on steps.
Names of cases as arguments limit it to those. Each run has one thread.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import PROGRAM
from PIL import Image

GALLERY = Path(__file__).resolve().parents[1] / "docs" / "gallery"
# The share of the run's time at which the animation is shown, where that is not its end.
MOMENTS = {
    "capillary-wave": 0,
    "collapsing-bubble": 0.6,
    "constriction": 0.6,
    "dam-break": 0.6,
    "helium-cylinder": 0.4,
    "linear-advection": 0.25,
    "pinching-thread": 0.8,
    "rayleigh-taylor": 0.65,
    "sloshing": 0.1,
    "vortex": 0.5,
    "water-droplet": 0.25,
}
# The cases that another picture shows better.
FILES = {"water-air-tube": "profile-density.png"}
# The cases that are fitted, and not only run. The fit of the pendant drop would take a quarter of an hour.
FITTED = ["calibrate-drop", "calibrate-vortex"]


def picture(name: str, folder: Path) -> Image.Image:
    if file := FILES.get(name, name.startswith("calibrate-") and "fit-1.png"):
        return Image.open(folder / file).quantize(64)
    animation = Image.open(folder / "animation.gif")
    animation.seek(round(MOMENTS.get(name, 1) * (getattr(animation, "n_frames", 1) - 1)))
    return animation.convert("RGB").quantize(128)


def main() -> None:
    GALLERY.mkdir(exist_ok=True)
    print(f"{'case':20} {'seconds':>8} {'outside steps':>14} {'report, MB':>11}")
    for name in sys.argv[1:] or json.loads(subprocess.check_output([PROGRAM, "new", "--json"]))["cases"]:
        with tempfile.TemporaryDirectory() as folder:
            verb = "calibrate" if name in FITTED else "run"
            start = time.perf_counter()
            answer = subprocess.check_output([PROGRAM, verb, name, "--json", "--quiet", "--threads=1", "--out", folder])
            seconds = time.perf_counter() - start
            share = f"{1 - json.loads(answer)['wall_seconds'] / seconds:.1%}" if verb == "run" else ""
            print(
                f"{name:20} {seconds:8.1f} {share:>14} {Path(folder, 'report.html').stat().st_size / 1e6:11.1f}",
                flush=True,
            )
            picture(name, Path(folder)).save(GALLERY / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
