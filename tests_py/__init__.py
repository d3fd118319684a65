"""The Python tests, in a folder for each subject. docs/building.md says how to run them."""
