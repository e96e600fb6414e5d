-- Each year's marked females beside the next year's, in the units visited in both. One with no class counts too.
insert into tallies by name
with totals as (
    select population, unit, year, steady_sum(females) as total
    from steps
    where arrives not in ('next', 'founder')
    group by all
),
-- Beside named units, the unit '' stands for them all.
paired as (
    from stepped qualify unit <> '' or not bool_or(unit <> '') over (partition by population)
)
select
    population, 'sightings' as source, 'growth' as rate, 'marked' as sampling, year,
    year + 1 as destination, 0 as first_age, endless() as last_age,
    here.total as trials, coalesce(later.total, 0) as events
from paired
join totals as here using (population, unit, year)
left join (select population, unit, year - 1 as year, total from totals) as later using (population, unit, year)
where year >= 0;
