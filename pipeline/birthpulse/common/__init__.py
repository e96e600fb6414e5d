"""What every step shares: findings, limits, results, and the handling of words and figures."""
