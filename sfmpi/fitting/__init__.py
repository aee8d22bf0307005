"""Reading measured spectra, and fitting them."""
