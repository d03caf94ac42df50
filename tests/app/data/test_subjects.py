from tlals_app.data import charts
from tlals_app.data.slices import View
from tlals_app.data.source import Source
from tlals_app.data.task import Task

PULSES = {"ann": 60, "bob": 140}


def visits():
    rows = [
        f"{who},2024-05-01 {8 + step}:{pulse % 60:02},{'' if step == 2 else pulse + step % 2},-999"
        for step in range(6)
        for who, pulse in PULSES.items()
    ]
    return Source("a.csv", "\n".join(["patient,time,pulse,gas", *rows]).encode()).array


def test_the_series_is_that_of_one_subject():
    task = Task(visits())
    (measured,) = charts.series(task, View((3, 0), 1, 0, 0), None).data
    assert task.subject_of(3)[0] == "patient bob"
    assert len(measured.y) == 6 and set(measured.y[measured.y > 0]) == {140, 141}


def test_a_likely_marker_and_a_bad_longest_gap_are_named_before_filling():
    assert "enter -999 under" in Task(visits()).warnings[0]
    assert "not 'soon'" in Task(visits(), longest_gap="soon").obstacle
    assert Task(visits(), longest_gap="2h").obstacle is None
