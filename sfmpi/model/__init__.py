"""The junction, the numerical settings, bulk BCS theory and quadratures."""
