-- One row: a survey of a static table that has a blank in a class that others count. All its ages must be of the same
-- surveys, or their ratios are not survival.
create or replace table incomplete_samples as
select distinct population, unit, year
from census_living
where source = 'census' and is_static and $by_age
qualify count is null and count(count) over (partition by population, first_age) > 0;

-- One row: a class in one unit, beside its counts a step later. Years pair within each unit.
-- A population counted in one year only, or sampled, pairs with itself, grown at the assumed rate: a static table.
create or replace table census_pairs as
with counted as (
    from census_living
    anti join incomplete_samples using (population, unit, year)
    where source = 'census' and $by_age
),
-- Where newborns are not counted, the births stand for them.
with_newborns as (
    from counted
    union all by name
    select
        population, unit, year, any_value(step) as step, any_value(is_static) as is_static, any_value(is_staged) as is_staged,
        any_value(growth) as growth,
        0 as first_age, 0 as last_age, if(count(births) = count(*), steady_sum(births), null) as count
    from counted
    group by population, unit, year
    having min(first_age) > 0 and bool_or(has_births)
),
classes as (
    select distinct population, first_age, last_age from with_newborns
),
surveys as (
    select distinct population, unit, year from counted
)
select
    here.*,
    if(here.is_static, here.growth ** here.first_age, 1) as weight,
    fed.last_age as fed_last_age,
    -- An age with no class above it has no survivors, but a stage with none above it says nothing.
    if(here.is_static, here.growth ** here.step, 1)
        * if(here.last_age < endless() and fed.first_age is null and not here.is_staged, 0, later.count) as count_later
from with_newborns as here
join surveys
    on surveys.population = here.population and surveys.unit = here.unit
    and surveys.year = here.year + if(here.is_static, 0, here.step)
left join classes as fed on fed.population = here.population and fed.first_age = here.first_age + here.step
left join with_newborns as later
    on later.population = here.population and later.unit = here.unit and later.year = surveys.year
    and later.first_age = here.first_age + if(here.last_age = endless(), 0, here.step);

-- Survival is known for a class one step wide, unless it feeds a wider one. An open class shares its feeder's rate.
insert into tallies by name
with known as (
    select
        here.population, here.year, here.step, here.is_static, here.first_age, coalesce(open.last_age, here.last_age) as last_age,
        here.weight * (here.count + if(here.fed_last_age = endless(), open.count, 0)) as trials,
        here.weight * here.count_later as events
    from census_pairs as here
    left join census_pairs as open
        on open.population = here.population and open.unit = here.unit and open.year = here.year
        and open.first_age = here.first_age + here.step and open.last_age = endless()
    where here.first_age = here.last_age
        and coalesce(here.fed_last_age in (here.first_age + here.step, endless()), true)
)
select
    population, 'census' as source, $series as series, 'survival' as rate, first_age, last_age, step, trials, events,
    if(is_static, null, year) as year,
    if(is_static, 'assumed', 'years') as sampling
from known
where trials is not null and events is not null;

-- A static table's S(x).
insert into tallies by name
select
    population, 'census' as source, $series as series, 'static' as rate, 'assumed' as sampling, first_age, last_age, step,
    growth as destination, weight * count as trials, weight * count as events
from census_pairs
where is_static;
