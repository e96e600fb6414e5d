-- One row: a run of ages at which a static table has none, with the next age at which it has some.
create or replace table empty_ages as
with ages as (
    select population, first_age, last_age, max(step) as step, bool_or(is_staged) as is_staged
    from census_counts
    where source = 'census' and is_static and $by_age
    group by population, first_age, last_age
    having coalesce(max(count), 1) > 0
)
select
    population, step, first_age as found_at,
    lag(last_age) over (partition by population order by first_age) + step as empty_from
from ages
qualify found_at > empty_from and first_age = last_age and not bool_or(is_staged) over (partition by population);

-- One row: a class in one unit and year, as its rates are worked out from it, with the growth that a static table assumes.
-- Those beyond an empty age lived through it, so they are shared evenly between it and their own age.
create or replace table census_living as
with spread as (
    select
        here.*,
        coalesce((found_at - empty_from) / runs.step + 1, 1) as ages,
        unnest(range(ages::bigint)) * here.step as younger_by
    from census_counts as here
    left join empty_ages as runs
        on runs.population = here.population and here.source = 'census' and here.first_age between empty_from and found_at
    where coalesce(here.first_age = found_at, true)
)
select
    spread.* exclude (ages, younger_by) replace (
        first_age - younger_by as first_age, last_age - younger_by as last_age, count / ages as count, births / ages as births
    ),
    coalesce($growth_rate::double, counted_growth.growth, 1) as growth
from spread
left join counted_growth using (population);

-- One row: a population's ages that were empty.
select population, flatten(list(range(empty_from::bigint, found_at::bigint, step::bigint) order by found_at))
from empty_ages
group by population
order by population;
