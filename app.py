"""Start with `streamlit run app.py`."""

from tlals_app.shell import navigation

navigation.run()
