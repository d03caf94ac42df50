"""Where the app's own files are: beside the packages in a checkout, inside this one in a wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

SAMPLES = {
    "Coffee": "coffee.png",
    "Cat": "cat.png",
    "Astronaut": "astronaut.png",
    "Cameraman (grey)": "cameraman.png",
}
WORN_SAMPLE = "worn.png"
WORN_SAMPLE_MASK = "worn_mask.png"


def sample_path(name: str) -> Path:
    return ROOT / "sample_images" / name
