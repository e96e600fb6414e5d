from birthpulse.estimate.sites.diagnostics import SiteDoubt as SiteDoubt  # SHIM
