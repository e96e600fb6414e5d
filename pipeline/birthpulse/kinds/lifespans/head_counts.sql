-- One row: the females alive at a census, where every individual is listed. A year with none left has its 0 by now.
insert into surveys by name
select
    population, source, 0 as series, '' as unit, year, $youngest as first_age, endless() as last_age,
    steady_sum(events) as count, 0 as variance, true as is_sexed, true as is_register
from tallies
semi join (select population from lifespans group by all having bool_and(counts_are = 'complete')) using (population)
where source = $source and rate = 'count'
group by population, source, year;

-- Where only some are listed, their numbers are those of marked individuals, and say nothing of the population's.
update tallies
set sampling = 'marked'
where source = $source and rate = 'count'
    and population in (select population from lifespans where counts_are = 'sample');
