-- A row of one year may tell of the step after it, as a survival or next year's recruits do. That was not yet known.
create table latest as select copy_of(population, cut_year) as population, cut_year from cuts;

delete from tallies
using latest
where tallies.population = latest.population and year >= cut_year
    and (rate in ('survival', 'watch', 'move', 'arrival') or young <> 'births');

delete from unclaimed using latest where unclaimed.population = latest.population and year >= cut_year and young <> 'births';

delete from cells using latest where cells.population = latest.population and year >= cut_year;

-- Nor was it known that an action would end later.
update covariates
set last_year = endless()
from latest
where covariates.population = latest.population and is_action and last_year >= cut_year;
