"""SeDuMi's data in MATLAB's .mat files."""
