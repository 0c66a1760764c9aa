"""What the report says of the scorecard."""
