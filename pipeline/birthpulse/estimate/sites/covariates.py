from birthpulse.estimate.sites.table import obstacle_at_sites as obstacle_at_sites  # SHIM
from birthpulse.estimate.sites.table import with_covariates as with_covariates  # SHIM
