"""Input checks, calendars, growth rates and example data."""
