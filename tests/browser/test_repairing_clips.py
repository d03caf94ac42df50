import io

import numpy as np
from playwright.sync_api import expect

from browser.driving import at, button, download, drag, press, settle, type_into, upload
from clip_makers import animation, grainy, make_movie, movie_pixels, panning, sound_packets


def shown(canvas):
    return canvas.evaluate("canvas => canvas.toDataURL()")


def test_paint_on_all_frames_and_on_one_then_play_the_result(visit, tmp_path):
    source = make_movie(tmp_path / "clip.mp4", panning(6), sound=True)
    page = visit("repair")
    upload(page, "Your photo", "cut.mp4", source.read_bytes()[:-200])
    expect(page.get_by_role("alert")).to_contain_text("cut.mp4: The MP4 file is truncated")
    upload(page, "Your photo", "clip.mp4", source.read_bytes())
    canvas = page.get_by_role("img", name="Photo to paint on")
    expect(canvas).to_have_attribute("data-frame", "1")
    button(page, "This frame").click()
    for _ in range(2):
        button(page, "Next frame").click()
    expect(page.get_by_text("Frame 3 of 6")).to_be_visible()
    drag(page, at(canvas, 0.45, 0.7), at(canvas, 0.55, 0.7))
    expect(page.get_by_text("on 1 of 6 frames")).to_be_visible()
    button(page, "All frames").click()
    drag(page, at(canvas, 0.45, 0.3), at(canvas, 0.55, 0.3))
    expect(page.get_by_text("on 6 of 6 frames")).to_be_visible()

    page.reload()
    expect(page.get_by_text("on 6 of 6 frames")).to_be_visible()
    settle(page)
    masks = animation(io.BytesIO(download(page, "Download mask")), "1")[0]
    assert masks[:, :24].any(axis=(1, 2)).all()
    assert masks[:, 24:].any(axis=(1, 2)).tolist() == [False, False, True, False, False, False]
    press(page, "Lossless")
    button(page, "Repair").click()
    expect(page.get_by_text("Repaired in")).to_be_visible()
    original = page.get_by_role("img", name="The original, beside the result")
    expect(original).to_be_visible()
    settle(page)
    first = shown(original), shown(canvas)
    assert first[0] != first[1]
    button(page, "Next frame").click()
    expect(canvas).to_have_attribute("data-frame", "2")
    assert shown(original) != first[0] and shown(canvas) != first[1]
    button(page, "Play").click()
    page.wait_for_function("canvas => canvas.dataset.frame != 2", arg=canvas.element_handle())
    button(page, "Pause").click()

    out = tmp_path / "out.mp4"
    out.write_bytes(download(page, "Download clip"))
    changed = (movie_pixels(out) != movie_pixels(source)).any(axis=3)
    assert not changed[~masks].any()
    assert np.all(changed.any(axis=(1, 2)))
    assert sound_packets(out) == sound_packets(source)


def test_try_marks_on_part_of_a_long_clip_and_then_repair_it(visit, tmp_path):
    frames = grainy(panning(320, 32, 48))
    source = make_movie(tmp_path / "long.mkv", frames, codec="ffv1", planes="bgr0")
    page = visit("repair")
    upload(page, "Your photo", "long.mkv", source.read_bytes())
    canvas = page.get_by_role("img", name="Photo to paint on")
    for frame, end in (("100", "From here"), ("104", "To here")):
        type_into(page, "Frame number", frame)
        press(page, end)
    drag(page, at(canvas, 0.45, 0.3), at(canvas, 0.55, 0.3))
    expect(page.get_by_text("pixels are marked on this frame")).to_be_visible()
    button(page, "Try here").click()
    expect(page.get_by_text("a trial on frames 79 to 128")).to_be_visible()
    expect(page.get_by_role("img", name="The original, beside the result")).to_be_visible()
    press(page, "Lossless")
    button(page, "Repair").click()
    expect(page.get_by_text("Repaired in")).to_be_visible()
    (tmp_path / "out.mkv").write_bytes(download(page, "Download clip"))
    changed = (movie_pixels(tmp_path / "out.mkv") != movie_pixels(source)).any(axis=(1, 2, 3))
    assert np.flatnonzero(changed).tolist() == [99, 100, 101, 102, 103]
