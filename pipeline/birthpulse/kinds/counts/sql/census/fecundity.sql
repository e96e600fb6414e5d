-- Births that were counted by class. Mothers of a static table are weighted as its S(x) is.
insert into tallies by name
with counted as (
    select census_living.*, if(is_static and $by_age, growth ** first_age, 1) as weight
    from census_living
    where source = 'census'
)
select
    population, source, series, 'fecundity' as rate, year, first_age, last_age, step,
    if(is_static, 'individuals', 'years') as sampling,
    weight * count as trials, weight * births as events
from counted
where count is not null and births is not null;

-- Otherwise the newborns (under `pre`, next year's youngest) are births that name no mother.
-- They can be shared out only where every breeding stage is counted.
create or replace table census_young as
with unknown_mothers as (
    select population
    from census_living
    where source = 'census'
    group by population
    having bool_and(is_staged) and not list_has_all(list(first_age), [greatest(age, $youngest) for age in $breeding::double[]])
),
surveys as (
    select
        population, unit, year, any_value(is_static) as is_static,
        bool_or(has_births) as has_births, count(count) = count(*) as is_whole
    from census_living
    anti join unknown_mothers using (population)
    where source = 'census' and $by_age
    group by population, unit, year
),
youngest as (
    select
        population, unit,
        year - if(is_static, 0, $youngest * step::integer) as year,
        count * if(is_static, growth ** ($youngest * step), 1) as births
    from census_living
    where source = 'census' and first_age = $youngest * step and last_age = first_age and count is not null
)
select
    population, unit, year, births, if($youngest = 1, 'recruits', 'births') as young,
    if(is_static, 'individuals', 'years') as sampling
from (
    from surveys
    qualify is_whole and not if($youngest = 1, bool_or(has_births) over (partition by population), has_births)
)
join youngest using (population, unit, year);

insert into tallies by name
select
    population, source, series, 'fecundity' as rate, young, sampling, year, first_age, last_age, step,
    steady_sum(count) as trials, 0 as events
from census_living
join census_young using (population, unit, year)
where source = 'census'
group by all;

insert into unclaimed by name
select population, 'census' as source, $series as series, young, sampling, year, steady_sum(births) as births
from census_young
group by all;
