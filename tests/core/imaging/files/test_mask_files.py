import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from tlals_core.imaging.files import Picture, read_image
from tlals_core.imaging.masks import (
    MaskSizeError,
    colour_mask,
    encode_mask,
    grow_mask,
    read_mask,
    transparent_mask,
)
from tlals_core.support.errors import InputError

from file_makers import assert_same, camera_exif, mentions, noise, png_of, saved, tiff

SIZE = (24, 32)
STROKES = np.zeros(SIZE, bool)
STROKES[3:10, 4:15] = STROKES[17, 2:29] = True


def painted(stroke, background, dtype=np.uint8, where=STROKES):
    return np.where(where[..., None], stroke, background).astype(dtype).squeeze()


def palette_mask():
    image = Image.fromarray(painted(0, 1))
    image.putpalette([255, 255, 255, 0, 0, 0])
    return saved(image, "PNG")


FORMS = {
    "0/255": png_of(painted(255, 0)),
    "0/1": png_of(painted(1, 0)),
    "0/1 RGB": png_of(painted([1, 1, 1], 0)),
    "0/255 in 16 bits": png_of(painted(255, 0, np.uint16)),
    "16-bit": png_of(painted(65535, 0, np.uint16)),
    "float": tiff(painted(1, 0, np.float32)),
    "1-bit": saved(STROKES, "PNG"),
    "palette": palette_mask(),
    "RGB": png_of(painted([255, 255, 255], 0)),
    "opaque RGBA": png_of(painted(255, [0, 0, 0, 255])),
    "CMYK": tiff(painted(0, [0, 0, 0, 255]), photometric="separated"),
    "JPEG": saved(painted(255, 0), "JPEG", quality=50),
    "red on black": png_of(painted([255, 0, 0], 0)),
    "dark blue on black": png_of(painted([0, 0, 100], 0)),
    "white on blue": png_of(painted(255, [0, 0, 255])),
    "white on a clear layer": png_of(painted(255, [255, 255, 255, 0])),
    "black on a clear layer": png_of(painted([0, 0, 0, 255], 0)),
    "faint green on a clear layer": png_of(painted([0, 200, 0, 70], 0)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_mask(form):
    mask = read_mask(FORMS[form], SIZE)
    assert_same(mask.missing, STROKES)
    assert mask.notes == ()
    assert_same(read_mask(FORMS[form], SIZE, invert=True).missing, ~STROKES)


@pytest.mark.parametrize("as_layer", [False, True])
def test_soft_edges_are_cut_in_the_middle(as_layer):
    soft = np.uint8([[0, 0, 0, 60, 120, 135, 255, 135, 40, 0]])
    mask = read_mask(png_of(np.dstack([soft * 0, soft]) if as_layer else soft), soft.shape)
    assert_same(mask.missing, soft > 127)


def test_a_faint_stroke_counts_beside_a_strong_one():
    layer = painted([0, 255], 0)
    layer[17] //= 3
    assert_same(read_mask(png_of(layer), SIZE).missing, STROKES)


@pytest.mark.parametrize("colours", [noise(3), noise(3) * 0, noise(3) | 255])
def test_holes_erased_in_an_opaque_layer(colours):
    holes = STROKES.copy()
    holes[17] = holes[3] = False
    mask = read_mask(png_of(np.dstack([colours, painted(0, 255, where=holes)])), SIZE)
    assert_same(mask.missing, holes)
    assert mentions(mask.notes, "holes")


def test_wide_white_strokes_on_a_layer_are_still_strokes():
    wide = noise() < 170
    assert_same(read_mask(png_of(painted([255, 255], 0, where=wide)), SIZE).missing, wide)


def test_black_and_white_mask_with_a_clear_margin():
    layer = painted(255, [0, 255])
    layer[-2:] = (255, 0)
    assert_same(read_mask(png_of(layer), SIZE).missing, STROKES)


@pytest.mark.parametrize("stroke", [[0, 0, 0], [255, 0, 0]])
def test_strokes_on_white_look_inverted(stroke):
    data = png_of(painted(stroke, 255))
    mask, inverted = read_mask(data, SIZE), read_mask(data, SIZE, invert=True)
    assert_same(mask.missing, ~STROKES)
    assert mask.notes == ("The mask looks inverted: it fills 86% of the image.",)
    assert_same(inverted.missing, STROKES)
    assert inverted.notes == ()


def test_a_photo_given_as_the_mask_is_noted():
    assert mentions(read_mask(png_of(noise()), SIZE).notes, "like a photo")


@pytest.mark.parametrize(
    ("data", "filled"),
    [
        (png_of(painted(0, 0)), False),
        (png_of(painted(255, 255)), True),
        (png_of(painted(1, 1)), True),
        (png_of(painted([255, 0], [255, 0])), False),
        (saved(noise() // 64, "JPEG"), False),
        (saved(255 - noise() // 64, "JPEG"), True),
    ],
    ids=["black", "white", "ones", "clear", "noisy black", "noisy white"],
)
def test_blank_masks_come_back_as_they_are(data, filled):
    mask = read_mask(data, SIZE)
    assert_same(mask.missing, np.full(SIZE, filled))
    assert mask.notes == ()


def test_another_size_is_refused_with_both_sizes():
    with pytest.raises(MaskSizeError, match=r"mask is 32×24 but the image is 64×48\."):
        read_mask(FORMS["0/255"], (48, 64))
    with pytest.raises(MaskSizeError, match="sideways"):
        read_mask(FORMS["0/255"], (32, 24))


def test_scaling_up():
    mask = read_mask(FORMS["0/255"], (48, 64), scale=True)
    assert_same(mask.missing, STROKES.repeat(2, axis=0).repeat(2, axis=1))
    assert mask.notes == ("The mask was scaled from 32×24 to 64×48.",)
    assert mentions(read_mask(FORMS["0/255"], (48, 48), scale=True).notes, "proportions")


@pytest.mark.parametrize("invert", [False, True])
def test_scaling_down_keeps_a_thin_scratch(invert):
    scratch = np.zeros((250, 330), bool)
    scratch[101] = scratch[:, 329] = True
    expected = np.zeros(SIZE, bool)
    expected[9] = expected[:, 31] = True
    mask = read_mask(encode_mask(scratch ^ invert), SIZE, scale=True, invert=invert)
    assert_same(mask.missing, expected)


def test_orientations_of_mask_and_photo():
    tagged = saved(STROKES, "PNG", exif=camera_exif(6))
    upright = np.rot90(STROKES, -1)
    assert_same(read_mask(tagged, upright.shape).missing, upright)

    stale_tag = read_mask(tagged, SIZE)
    assert_same(stale_tag.missing, STROKES)
    assert mentions(stale_tag.notes, "tag was ignored")

    turn = read_image(saved(noise(3), "JPEG", exif=camera_exif(6))).orientation
    as_stored = read_mask(encode_mask(STROKES), upright.shape, orientation=turn)
    assert_same(as_stored.missing, upright)
    assert mentions(as_stored.notes, "was turned")
    assert_same(read_mask(encode_mask(upright), upright.shape, orientation=turn).missing, upright)


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99, 1])
@pytest.mark.parametrize("size", [(1, 1), (13, 37)])
def test_an_encoded_mask_comes_back_exactly(size, share):
    missing = np.random.default_rng(0).random(size) < share
    assert_same(read_mask(encode_mask(missing), size).missing, missing)


def test_transparency_as_the_mask():
    pixels = np.zeros((1, 4), np.uint16)
    picture = Picture(pixels, np.uint16([[0, 50_000, 65_300, 65_535]]))
    assert transparent_mask(picture).tolist() == [[True, True, False, False]]
    for alpha in (None, pixels + 65_535):
        with pytest.raises(InputError, match="no transparent pixels"):
            transparent_mask(Picture(pixels, alpha))


def test_a_colour_as_the_mask():
    rgb = np.uint8([[[250, 0, 5], [255, 10, 0], [250, 11, 5], [0, 0, 5], [250, 255, 5]]])
    assert colour_mask(rgb, (250, 0, 5), 10).tolist() == [[True, True, False, False, False]]
    with pytest.raises(InputError, match="tolerance"):
        colour_mask(rgb, (0, 0, 0), -1)


@pytest.mark.parametrize("pixels", [0, 1, 2, 5, 13, 26, 1000])
def test_growing_is_round(pixels):
    missing = np.zeros((25, 90), bool)
    missing[0, 0] = missing[12, 30] = missing[24, 88] = True
    assert_same(grow_mask(missing, pixels), ndimage.distance_transform_edt(~missing) <= pixels)
    assert missing.sum() == 3
