from birthpulse.present.report.first_page import at_a_glance as at_a_glance  # SHIM
