"""Run the commands of docs/recipes.md, and draw each of its pictures from the PDF of that name.

    python data/examples/make_pictures.py

Needs the `report` and `audio` extras, and Poppler's `pdftoppm`.
"""

import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

EXAMPLES = Path(__file__).parent
DOCS = EXAMPLES.parents[1] / "docs"
DOTS_AN_INCH = 110
MARGIN = 16  # pixels
GREYS = 8  # enough to smooth the edges, in a small file


def draw(pdf: Path, picture: Path) -> None:
    """The first page, without its empty paper."""
    command = ["pdftoppm", "-gray", "-singlefile", "-r", str(DOTS_AN_INCH), str(pdf)]
    page = Image.open(io.BytesIO(subprocess.check_output(command)))
    ink = page.crop(ImageOps.invert(page).getbbox())
    framed = ImageOps.expand(ink, MARGIN, "white")
    step = 255 / (GREYS - 1)
    framed.point(lambda grey: round(step * round(grey / step))).quantize(GREYS).save(
        picture, optimize=True
    )


def main() -> None:
    recipes = (DOCS / "recipes.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(EXAMPLES, Path(scratch, "data/examples"))
        for line in re.findall(r"^rhythmtx .* -o .*", recipes, re.MULTILINE):
            words = shlex.split(line, comments=True)
            subprocess.run([sys.executable, "-m", *words], cwd=scratch, check=True)
        for name in re.findall(r"\(pictures/(.*?)\.png\)", recipes):
            draw(Path(scratch, f"out/{name}.pdf"), DOCS / f"pictures/{name}.png")


if __name__ == "__main__":
    main()
