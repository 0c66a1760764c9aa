"""What the report says of expected credit loss."""
