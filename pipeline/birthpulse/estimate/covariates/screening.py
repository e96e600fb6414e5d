from birthpulse.estimate.regression import Obstacle as Obstacle  # SHIM
from birthpulse.estimate.regression import obstacle as obstacle  # SHIM
