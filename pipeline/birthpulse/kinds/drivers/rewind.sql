-- One row: a value that had been measured by the year of a cut.
create table drivers_rows as
select measured.* replace (copy_of(measured.population, cut_year) as population)
from main.drivers_rows as measured
join cuts on cuts.population = measured.population and year <= cut_year;
