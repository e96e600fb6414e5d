-- One row: a deployment that had begun by the pulse of a cut. Its days after that are cut from the tallies.
create table collars as
select worn.* replace (copy_of(worn.population, cut_year) as population)
from main.collars as worn
join cuts on cuts.population = worn.population and start < 372 * cut_year;
