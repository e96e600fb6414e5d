-- One row: those of an age and sex that were alive at a census, where every individual is listed.
-- A year with none left has its 0 by now.
insert into herd_counts by name
select
    population, source, 0 as series, year, first_age, last_age, sex, events as count, 0 as variance,
    true as is_sexed, true as is_register
from tallies
semi join (select population from lifespans_rows group by all having bool_and(counts_are = 'complete')) using (population)
where source = $source and rate = 'count';

insert into surveys by name
select
    population, source, series, unit, year, $youngest as first_age, endless() as last_age, is_sexed, is_register,
    steady_sum(count * female_weight(sex, $female_fraction)) as count, 0 as variance
from herd_counts
where source = $source
group by population, source, series, unit, year, is_sexed, is_register;

-- Where only some are listed, their numbers are those of marked individuals, and say nothing of the population's.
update tallies
set sampling = 'marked'
where source = $source and rate = 'count'
    and population in (select population from lifespans_rows where counts_are = 'sample');
