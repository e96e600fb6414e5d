"""A population that is counted site by site. model.py has the equations, and fit.py the steps."""
