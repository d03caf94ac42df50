import numpy as np

from tlals_app.study import frames
from tlals_app.study.frames import Film, Frame


def filmed(count, best, film):
    for iteration in range(1, count + 1):
        image = np.full((10, 10, 1), iteration, np.uint16)
        film.add(Frame(image, image, iteration), 1 / iteration, abs(iteration - best) + 1)
    film.end_on(np.full((10, 10, 1), best))
    return [frame.iteration for frame in film.frames]


def test_a_short_run_keeps_every_picture():
    assert filmed(40, 7, Film()) == list(range(1, 41))


def test_a_long_run_keeps_its_first_last_and_best_pictures_within_the_limit(monkeypatch):
    monkeypatch.setattr(frames, "MOST_BYTES", 20 * 200)
    kept = filmed(1000, 334, film := Film())
    assert 10 <= len(kept) <= 22
    assert {1, 334, 1000} <= set(kept)
    assert (film.kept, len(film.residuals)) == (334, 1000)
