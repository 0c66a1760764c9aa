"""From the booked provision to this month's: its roll-forward, disclosures and hindsight."""
