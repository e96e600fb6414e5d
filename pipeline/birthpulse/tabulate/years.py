from birthpulse.tabulate.demography import yearly_matrices as yearly_matrices  # SHIM
