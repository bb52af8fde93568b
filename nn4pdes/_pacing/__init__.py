"""The limits that functions of time and tables set on the time step."""
