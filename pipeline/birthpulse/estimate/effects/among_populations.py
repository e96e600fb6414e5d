from birthpulse.estimate.effects.comparison import Standing as Standing  # SHIM
from birthpulse.estimate.effects.comparison import held_against_the_others as held_against_the_others  # SHIM
