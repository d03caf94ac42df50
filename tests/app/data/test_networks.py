import numpy as np
import pandas as pd

from tlals_app.data.networks import to_search, usage
from tlals_app.data.source import Source
from tlals_app.data.task import Task
from tlals_core import Diagram, complete


def task_for(table):
    return Task(Source("a.csv", table.to_csv(index=False).encode()).array, hidden_share=0.1)


def used_in(task, diagram):
    return usage(
        task, complete(task.array.data, task.missing, diagram=diagram, prior=True).model, diagram
    )


def test_a_column_in_large_units_hides_no_direction_of_the_others():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(200, 3)) @ rng.normal(size=(3, 10))
    values += rng.normal(0, 0.02, values.shape) * values.std(axis=0)
    values[:, 0] *= 1e5
    task = task_for(pd.DataFrame(values, columns=list("abcdefghij")))
    legs = used_in(task, Diagram.preset("tucker", (6, 6))).legs
    assert {leg.used for leg in legs} <= {3, 4}  # Centring may add one.
    searched = to_search(task)
    assert (np.isnan(searched) == task.missing).all()
    np.testing.assert_allclose(np.nanstd(searched, axis=0), 1)


def test_an_angle_that_passes_north_is_no_noise():
    swing = np.sin(np.arange(60.0))
    task = task_for(pd.DataFrame({"wind direction": 40 * swing % 360, "a": swing, "b": -swing}))
    direction, plain, _ = to_search(task).T
    assert np.nanmax(np.abs(direction - plain)) < 0.2
