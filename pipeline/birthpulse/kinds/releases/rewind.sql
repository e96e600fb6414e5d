-- One row: a number that had been reported by the year of a cut.
create table releases_rows as
select reported.* replace (copy_of(reported.population, cut_year) as population)
from main.releases_rows as reported
join cuts on cuts.population = reported.population and year <= cut_year;
