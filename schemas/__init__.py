"""What everything else agrees on: tables, settings, errors, months and wording."""
