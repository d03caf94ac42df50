"""Measurements as a network sees them: for the search, and to tell what its bonds do."""

from dataclasses import replace

import numpy as np

from tlals_app.data.task import Task
from tlals_core import Completion, Diagram
from tlals_core.network.building import with_rows_scaled
from tlals_core.network.usage import Usage
from tlals_core.support.arrays import Array

NO_SPECTRA = "This fit had further columns, as angles and categories need, so it has no spectra."


def to_search(task: Task) -> Array:
    """Columns with their own units count alike, as they do in the fill."""
    values = np.ma.masked_array(task.given, task.missing | task.unfillable, float)
    if task.array.has_own_units:
        values = (values - _columns(values).mean(axis=0)) / _spreads(values)
    return np.asarray(values.filled(np.nan))


def usage(task: Task, result: Completion, drawn: Diagram) -> Usage | str:
    model, readout = result.model, result.model.readout
    if result.residual == 0:  # The model is only a decomposition of the finished fill.
        return NO_SPECTRA
    network = replace(model, readout=None, bounds=None)
    values = np.ma.masked_array(task.given, task.missing | task.unfillable, float)
    if readout:
        offset = readout.offset[np.ix_(*map(np.arange, model.shape))[readout.mode]]
        values = (values if readout.power == 1 else values.clip(0) ** readout.power) - offset
    if task.array.has_own_units:
        spreads = _spreads(values)
        network, values = with_rows_scaled(network, values.ndim - 1, 1 / spreads), values / spreads
    misfits, known = (values - network.to_tensor()).compressed(), values.compressed()
    error = float(np.linalg.norm(misfits) / (np.linalg.norm(known) or 1.0))
    return Usage.of(network, drawn, error, len(known))


def _columns(values: np.ma.MaskedArray) -> np.ma.MaskedArray:
    return values.reshape(-1, values.shape[-1])


def _spreads(values: np.ma.MaskedArray) -> Array:
    spreads = np.ma.filled(_columns(values).std(axis=0), 0.0)
    return np.where(spreads > 0, spreads, 1.0)
