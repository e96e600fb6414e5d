-- One row: a unit that was not surveyed in some of its population's years.
with surveys as (
    select distinct population, source, unit, year from census_counts
),
expected as (
    from (select distinct population, source, unit from surveys)
    join (select distinct population, source, year from surveys) using (population, source)
)
select population, unit, list(distinct year order by year)
from expected
anti join surveys using (population, source, unit, year)
group by population, unit
order by population, unit;
