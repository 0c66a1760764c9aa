"""What the report says of the projection."""
