-- One row: the females of a year and class that had the same litter.
create table litters as
with sighted as (
    select population, year, born, first_age, last_age, dead, sex, young, litter, scale, row_count from plain_patterns
    union all
    select population, year, born, first_age, last_age, dead, sex, young, litter, scale, 1 from resolved
)
select
    population, year, young, litter * scale as daughters,
    coalesce(year - born, first_age) as first_age,
    coalesce(year - born, last_age) as last_age,
    sum(row_count)::bigint * female_weight(sex, $female_fraction) as females
from sighted
where not dead and sex is distinct from 'male' and row_count > 0
group by population, year, young, daughters, born, sighted.first_age, sighted.last_age, sex;

insert into tallies by name
select
    population, 'sightings' as source, 'fecundity' as rate, young, year, first_age, last_age, 1 as step,
    steady_sum(females) as trials, steady_sum(females * daughters) as events, steady_sum(females * daughters ** 2) as squares
from litters
where daughters is not null and first_age is not null
group by all;

-- Under `pre`, first-year survival is those first seen in the first class, over the offspring of the year before.
insert into tallies by name
with born as (
    select population, year, steady_sum(females * daughters) as trials
    from litters
    where $youngest = 1 and young = 'births' and daughters is not null
    group by population, year
),
recruited as (
    select population, year - 1 as year, steady_sum(females) as events
    from steps
    where is_first and first_age = 1
    group by all
)
select
    population, 'sightings' as source, 'survival' as rate, 'ratio' as sampling, year, 0 as first_age, 0 as last_age,
    1 as step, trials, coalesce(events, 0) as events
from born
semi join (select population, year - 1 as year from surveyed) using (population, year)
left join recruited using (population, year);
