"""Training examples: a piece of a clean photo, aged, soiled and scanned."""

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from tlals_core.support.arrays import Array
from training import flaws, lookalikes
from training.sheets import Rng, between

CROP = 96
_SHEETS = 200  # of each kind, drawn once
_GREY = np.array([0.3, 0.5, 0.2], np.float32)


class Examples:
    def __init__(self, photos: list[Path], fonts: list[Path], rng: Rng) -> None:
        self.rng = rng
        self.photos = [at_several_sizes(path) for path in photos]
        makers: dict[str, Callable[[Rng], Array]] = {
            "dust": flaws.dust,
            "hairs": flaws.hairs,
            "scratches": flaws.scratches,
            "cracks": flaws.cracks,
            "text": partial(lookalikes.text, fonts=fonts),
            "handwriting": lookalikes.handwriting,
            "wires": lookalikes.wires,
            "whiskers": lookalikes.whiskers,
            "trim": lookalikes.trim,
            "flecks": lookalikes.flecks,
            "dots": lookalikes.rows_of_dots,
            "eye": lookalikes.eye,
        }
        self.sheets = {kind: [make(rng) for _ in range(_SHEETS)] for kind, make in makers.items()}

    def draw(self) -> tuple[Array, Array, Array]:
        """The scan, where its damage is, and how much it matters to get each pixel right."""
        rng = self.rng
        is_worn = rng.random() < 0.27  # an old print: soft, and with faint damage all over
        photo = self._scene()
        if is_worn:
            photo = _blurred(photo, between(rng, 0.8, 6))
            photo += (photo.mean(axis=(0, 1)) - photo) * rng.uniform(0, 0.8)
        clean = self._with_lookalikes(photo.copy())
        belongs = _blurred(np.abs(clean - photo) @ _GREY, 1) > 0.03
        clean = self._aged(clean, is_worn)
        change, cover = self._damage(clean, is_worn)
        if rng.random() < 0.45:  # The scanner's blur.
            sigma = between(rng, 0.4, 1.2)
            change, cover = _blurred(change, sigma), _blurred(cover, sigma)
            clean = _blurred(clean, sigma * rng.choice([0.5, 1]))
        if rng.random() < 0.25:  # Its sharpening, which puts a halo round the damage.
            amount, sigma = rng.uniform(0.4, 2), rng.uniform(0.7, 1.5)
            clean = clean + amount * (clean - _blurred(clean, sigma))
            change = change + amount * (change - _blurred(change, sigma))
            cover = np.maximum(cover, _blurred(cover, sigma) * min(amount, 1))
        if rng.random() < 0.25:  # Colour is often stored coarsely, and so runs past the damage.
            light = (change @ _GREY)[..., None]
            change = light + _blurred(change - light, rng.uniform(0.8, 1.8))
        size, grey = np.abs(change) @ _GREY, clean @ _GREY
        # On plain ground a faint flaw shows, and a needless mark costs next to nothing.
        plain = 1 / (1 + (_blurred(np.abs(grey - _blurred(grey, 2)), 3) / 0.012) ** 2)
        is_damage = ((cover > 0.09) & (size > 0.015)) | (size > 0.045 - 0.033 * plain)
        # To miss a white crack is worse than to miss a faint one, and so is to mark a whisker.
        if_missed = 0.8 + np.minimum(size * 4, 1.2) + 0.5 * plain
        importance = np.where(is_damage, if_missed, 1 + 2.5 * belongs - 0.4 * plain)
        return self._saved(clean + change), is_damage, importance.astype(np.float32)

    def _piece(self, whole: Array) -> Array:
        top, left = (self.rng.integers(side - CROP + 1) for side in whole.shape[:2])
        piece = whole[top : top + CROP, left : left + CROP, ...]
        return np.asarray(piece[:, :: self.rng.choice([1, -1])] * np.float32(1 / 255))

    def _sheet(self, kind: str) -> Array:
        sheet = self.sheets[kind][self.rng.integers(_SHEETS)]
        stays_level = kind in ("text", "handwriting") and self.rng.random() < 0.8
        turned = np.rot90(sheet, 0 if stays_level else int(self.rng.integers(4)))
        return max((self._piece(turned) for _ in range(2)), key=np.sum)

    def _scene(self) -> Array:
        """A photo, or several that meet at straight edges, as walls and clothes do."""
        rng, scene = self.rng, self._photo()
        y, x = np.ogrid[:CROP, :CROP]
        for _ in range(rng.choice([0, 1, 2], p=[0.75, 0.15, 0.1])):
            way, (left, top) = rng.uniform(0, 2 * np.pi), rng.random(2) * CROP
            beyond = (x - left) * np.cos(way) + (y - top) * np.sin(way)
            scene = over(scene, self._photo(), np.clip(beyond / 1.5, 0, 1))
            if rng.random() < 0.4:  # The edge catches the light.
                rim = np.clip(between(rng, 1, 4) - np.abs(beyond), 0, 1) * rng.uniform(0.3, 1)
                scene = over(scene, np.full(3, rng.uniform(0.7, 1)), rim)
        return scene

    def _any_piece(self) -> Array:
        sizes = self.photos[self.rng.integers(len(self.photos))]
        return self._piece(sizes[self.rng.integers(len(sizes))])

    def _photo(self) -> Array:
        rng = self.rng
        # Often the piece that is likeliest to be mistaken for damage.
        photo = max((self._any_piece() for _ in range(rng.choice([1, 4]))), key=_highlights)
        if rng.random() < 0.3:
            photo = photo[..., rng.permutation(3)]
        if rng.random() < 0.2:
            photo = np.rot90(photo, int(rng.integers(4)))
        return np.minimum(photo ** between(rng, 0.65, 1.5) * rng.uniform(0.85, 1.25), 1)

    def _with_lookalikes(self, photo: Array) -> Array:
        rng = self.rng
        # The chance of each, and of its being light.
        kinds = {
            "text": (0.13, 0.4),
            "handwriting": (0.03, 0.3),
            "wires": (0.09, 0),
            "whiskers": (0.16, 0.8),
            "trim": (0.17, 0.75),
            "flecks": (0.08, 0.85),
            "dots": (0.03, 0.6),
        }
        for kind, (chance, lightness) in kinds.items():
            if rng.random() < chance:
                level = rng.uniform(0.7, 1) if rng.random() < lightness else rng.uniform(0, 0.25)
                colour = np.clip(level + rng.normal(0, rng.choice([0.02, 0.02, 0.2]), 3), 0, 1)
                photo = over(photo, colour, self._sheet(kind) * rng.uniform(0.6, 1))
        for _ in range(rng.choice([0, 1, 2], p=[0.82, 0.09, 0.09])):
            eye = self.sheets["eye"][rng.integers(_SHEETS)] / np.float32(255)
            cut = max(len(eye) - CROP + 1, 0) // 2
            eye = eye[cut : len(eye) - cut, cut : len(eye) - cut]
            top, left = rng.integers(CROP - len(eye) + 1, size=2)
            place = photo[top : top + len(eye), left : left + len(eye)]
            place[:] = over(place, eye[..., :3], _blurred(eye[..., 3], 0.5))
        return photo

    def _aged(self, photo: Array, is_worn: bool) -> Array:
        rng = self.rng
        if rng.random() < 0.25:
            photo = _blurred(photo, between(rng, 0.5, 2.5))
        if rng.random() < (0.8 if is_worn else 0.35):
            warmth = rng.choice([0, rng.uniform(0, 0.5), rng.uniform(0, 0.5)])
            tone = 1 + warmth * np.array([-0.5, rng.uniform(-0.2, 0.3), rng.uniform(0.6, 2)])
            photo = (photo @ _GREY)[..., None] ** tone.astype(np.float32)
        if rng.random() < 0.4:
            black, white = rng.uniform(0, 0.3), rng.uniform(0.55, 1)
            photo = black + photo * (white - black)
        return photo

    def _damage(self, clean: Array, is_worn: bool) -> tuple[Array, Array]:
        rng, soiled, covered = self.rng, clean, np.zeros((CROP, CROP), np.float32)
        if rng.random() < (0.15 if is_worn else 0.3):
            return soiled - clean, covered
        yellowing = rng.uniform(-0.03, 0.1) if rng.random() < 0.7 else rng.uniform(0.1, 0.35)
        paper = rng.uniform(0.8, 1) * np.minimum(1 - yellowing * np.array([0, 0.3, 1]), 1)
        paper = np.maximum(paper, np.minimum(clean.mean(axis=(0, 1)) + 0.1, 1))
        dirt = rng.uniform(0, 0.22) * np.array([1, rng.uniform(0.8, 1), rng.uniform(0.6, 1)])
        layers = [
            ("dust", paper, 0.6),
            ("dust", dirt, 0.3),
            ("hairs", paper, 0.25),
            ("hairs", dirt, 0.14),
            ("scratches", paper, 0.2),
            ("cracks", paper, 0.42),
            ("cracks", dirt, 0.05),
        ]
        faint = [(kind, paper, 0.4) for kind in ("cracks", "cracks", "hairs", "dust", "scratches")]
        for place, (kind, colour, chance) in enumerate(layers + faint * is_worn):
            if rng.random() < chance:
                cover = self._sheet(kind)
                strength = 1.0 if rng.random() < 0.65 else rng.uniform(0.25, 1)
                if place >= len(layers):
                    strength = between(rng, 0.12, 0.6)
                if is_worn and kind == "cracks" and rng.random() < 0.3:  # A crease is rubbed pale.
                    rubbed = _blurred(cover, between(rng, 1, 3)) * rng.uniform(0.3, 0.9)
                    soiled = over(soiled, colour, rubbed * strength)
                if kind == "cracks" and rng.random() < 0.25:  # A raised edge casts a shadow.
                    shadow = ndimage.shift(cover, rng.integers(-2, 3, 2), order=0)
                    soiled = over(soiled, dirt, shadow * strength * rng.uniform(0.1, 0.45))
                    covered = np.maximum(covered, shadow * 0.5)
                soiled = over(soiled, colour, cover * strength)
                covered = np.maximum(covered, cover)
        return soiled - clean, covered

    def _saved(self, scan: Array) -> Array:
        rng = self.rng
        if rng.random() < 0.55:
            grain = rng.standard_normal((CROP, CROP, rng.choice([1, 1, 3])), np.float32)
            grain = _blurred(grain, rng.uniform(0.2, 0.9))
            scan = scan + grain * (between(rng, 0.003, 0.035) / grain.std())
        if rng.random() < 0.12:
            scan = (scan @ _GREY)[..., None].repeat(3, axis=2)
        pixels = (scan.clip(0, 1) * 255 + 0.5).astype(np.uint8)
        if rng.random() < 0.3:
            file = io.BytesIO()
            Image.fromarray(pixels).save(file, "JPEG", quality=int(rng.integers(55, 96)))
            pixels = np.asarray(Image.open(file))
        return np.asarray(pixels * np.float32(1 / 255))


def at_several_sizes(path: Path) -> list[Array]:
    with Image.open(path) as file:
        photo = file.convert("RGB")
    longest = max(photo.size)
    sides: tuple[float, ...] = (300, 420, 600, 850, 1200, 1800)
    sides = sides if longest > 1800 else tuple(longest * share for share in (0.4, 0.55, 0.75, 1, 1))
    scales = [max(side / longest, CROP / min(photo.size)) for side in sides]
    sizes = [(round(photo.width * scale), round(photo.height * scale)) for scale in scales]
    return [
        np.asarray(photo.resize(size, Image.Resampling.LANCZOS, reducing_gap=3)) for size in sizes
    ]


def _highlights(photo: Array) -> float:
    """How far the brightest thin things stand out, from their ground and from the other detail."""
    dullest = np.minimum(photo[..., 0], photo[..., 2])
    detail = dullest - ndimage.uniform_filter(dullest, 11)
    return float(np.mean(np.maximum(detail, 0) ** 4) ** 0.25 - np.abs(detail).mean())


def over(photo: Array, colour: Array, cover: Array) -> Array:
    return np.asarray(photo + cover[..., None] * (colour.astype(np.float32) - photo), np.float32)


def _blurred(values: Array, sigma: float) -> Array:
    return np.asarray(ndimage.gaussian_filter(values, sigma, axes=(0, 1), truncate=2.5))
