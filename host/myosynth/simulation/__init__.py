"""Running the firmware in myosim."""
