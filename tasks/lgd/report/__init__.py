"""The section of the report on LGD and CCF."""
