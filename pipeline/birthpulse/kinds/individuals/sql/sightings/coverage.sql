update tallies set year = null where source = 'sightings' and year < 0;
update unclaimed set year = null where source = 'sightings' and year < 0;

-- One row: a unit that was passed over in some of its population's years, after its first.
with firsts as (
    select population, unit, min(year) as first_year from surveyed where unit <> '' and year >= 0 group by all
)
select population, unit, list(year order by year)
from firsts
join (select population, year from surveyed where unit = '') using (population)
anti join surveyed using (population, unit, year)
where year > first_year
group by population, unit
order by population, unit
limit $most;
