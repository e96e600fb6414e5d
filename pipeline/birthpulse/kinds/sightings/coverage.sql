-- Each year's marked females beside the next year's, in the units visited in both.
insert into tallies by name
with totals as (
    select population, unit, year, steady_sum(females) as total from steps where first_age is not null group by all
)
select
    stepped.population, 'sightings' as source, 'growth' as rate, 'marked' as sampling, stepped.year,
    stepped.year + 1 as destination, 0 as first_age, endless() as last_age,
    coalesce(here.total, 0) as trials, coalesce(later.total, 0) as events
from stepped
left join totals as here using (population, unit, year)
left join (select population, unit, year - 1 as year, total from totals) as later using (population, unit, year)
where stepped.unit <> '';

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
