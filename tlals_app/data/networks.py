"""Measurements as a network sees them: for the search, and to tell what its bonds do."""

from dataclasses import replace

import numpy as np

from tlals_app.data.task import Task
from tlals_core import Diagram, Model
from tlals_core.data.columns.codes import code_for
from tlals_core.data.survey import Survey
from tlals_core.network.building import with_rows_scaled
from tlals_core.network.usage import Usage
from tlals_core.support.arrays import Array


def to_search(task: Task) -> Array:
    """Columns with their own units count alike, as they do in the fill."""
    values = _fitted_values(task)
    if task.array.has_own_units:
        values = (values - _columns(values).mean(axis=0)) / _spreads(values)
    return np.asarray(values.filled(np.nan))


def usage(task: Task, model: Model, drawn: Diagram) -> Usage:
    network, values = replace(model, readout=None, bounds=None), _fitted_values(task)
    if readout := model.readout:
        offset = readout.offset[np.ix_(*map(np.arange, model.shape))[readout.mode]]
        values = (values if readout.power == 1 else values.clip(0) ** readout.power) - offset
    if task.array.has_own_units:
        spreads = _spreads(values)
        network, values = with_rows_scaled(network, values.ndim - 1, 1 / spreads), values / spreads
    misfits, known = (values - network.to_tensor()).compressed(), values.compressed()
    error = float(np.linalg.norm(misfits) / (np.linalg.norm(known) or 1.0))
    return Usage.of(network, drawn, error, len(known))


def _fitted_values(task: Task) -> np.ma.MaskedArray:
    """Angles are unwound, as they are for a drawn network."""
    values, survey = task.given.astype(float), task.survey
    assert isinstance(survey, Survey)
    for column, (field, kind) in enumerate(zip(survey.fields, survey.kinds, strict=False)):
        if kind == "angle":
            own = values[..., column] if survey.is_table else values
            own[:] = code_for(field, kind, None, may_widen=False).encoded(own)[0]
    return np.ma.masked_array(values, task.missing | task.unfillable)


def _columns(values: np.ma.MaskedArray) -> np.ma.MaskedArray:
    return values.reshape(-1, values.shape[-1])


def _spreads(values: np.ma.MaskedArray) -> Array:
    spreads = np.ma.filled(_columns(values).std(axis=0), 0.0)
    return np.where(spreads > 0, spreads, 1.0)
