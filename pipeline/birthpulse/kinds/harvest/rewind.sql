-- One row: a number that had been reported by the year of a cut.
create table harvest_rows as
select reported.* replace (copy_of(reported.population, cut_year) as population)
from main.harvest_rows as reported
join cuts on cuts.population = reported.population and year <= cut_year;
