-- One row: a rate of the year of a cut or before, or of no year.
create table rates as
select given.* replace (copy_of(given.population, cut_year) as population)
from main.rates as given
join cuts on cuts.population = given.population and coalesce(year <= cut_year, true);
