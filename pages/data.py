"""Fill the gaps in measurements."""

from tlals_app.data import page
from tlals_app.data.state import DataState
from tlals_app.shell import navigation

workspace = navigation.enter(
    "Data", "Fill the gaps in a table, a set of time series, a spectral cube or any other array."
)
page.show(workspace.desk(DataState))
