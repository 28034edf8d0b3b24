"""The machinery that all deterministic models share."""
