"""From estimates to result rows and findings."""
