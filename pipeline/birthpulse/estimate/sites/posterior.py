from birthpulse.estimate.sites.fit import SitePosterior as SitePosterior  # SHIM
