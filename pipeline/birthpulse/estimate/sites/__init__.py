"""A population counted site by site. model.py has the equations, solver.py the algebra and fit.py the steps."""
