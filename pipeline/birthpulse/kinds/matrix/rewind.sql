-- One row: a cell of a matrix of the year of a cut or before, or of no year.
create table matrix as
select given.* replace (copy_of(given.population, cut_year) as population)
from main.matrix as given
join cuts on cuts.population = given.population and coalesce(year <= cut_year, true);
