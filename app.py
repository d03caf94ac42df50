"""Start with `streamlit run app.py`."""

from tlals_app import navigation

navigation.run()
