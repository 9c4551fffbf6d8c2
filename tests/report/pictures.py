"""Makes the pictures in docs/images from real run sheets.

pip install pillow
python -m tests.report.pictures
"""

import io
import json
import tempfile
from pathlib import Path

from tests.browser import Browser, find_chromium
from tests.report.orders import EXAMPLES, run_example

IMAGES = EXAMPLES.parent / "docs/images"
COLOURS = 64
# By file name: the example, the window's width, and the parts of its sheet to show.
PICTURES = {
    "run-sheet.png": ("strays.csv", 1440, ["header", ".steps", ".rack .together", ".plate"]),
    "dose-response.png": ("dose-response.csv", 940, ["header", ".series .together", ".route"]),
    "normalise-dna.png": ("normalise-dna.csv", 820, ["header", ".plate"]),
    "hits-with-controls.png": ("hits-with-controls.csv", 820, ["header", ".plate"]),
    "pool-libraries.png": ("pool-libraries.csv", 820, ["header", ".plate"]),
}
# Hides all but the first match of each selector, and what holds it.
SHOW_ONLY = """{{
  const kept = {}.map(selector => document.querySelector(selector));
  for (const e of document.body.querySelectorAll("*"))
    if (!kept.some(k => k.contains(e) || e.contains(k))) e.style.display = "none";
}}"""


if __name__ == "__main__":
    from PIL import Image  # only this script needs it

    browser = Browser(find_chromium())
    try:
        for name, (example, width, parts) in PICTURES.items():
            with tempfile.TemporaryDirectory() as scratch:
                browser.open(run_example(Path(scratch), example), width=width)
                browser.evaluate(SHOW_ONLY.format(json.dumps(parts)))
                picture = Image.open(io.BytesIO(browser.png(*parts))).convert("RGB")
                few_colours = picture.quantize(COLOURS, Image.Quantize.FASTOCTREE)
                few_colours.save(IMAGES / name, optimize=True)
    finally:
        browser.close()
