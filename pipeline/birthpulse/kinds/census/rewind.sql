-- One row: a count that had been made by the year of a cut.
create table census_rows as
select counts.* replace (copy_of(counts.population, cut_year) as population)
from main.census_rows as counts
join cuts on cuts.population = counts.population and year <= cut_year;

create table doubtful as
select copy_of(cuts.population, cut_year) as population, year
from main.doubtful as doubts
join cuts on coalesce(doubts.population = cuts.population, true);
