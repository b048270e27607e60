"""What a contract adds to the test: adjustments, tiers, damages and its own minimum."""
