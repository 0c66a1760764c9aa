"""What the report says of the credit cycle, the macro model and the scenarios."""
