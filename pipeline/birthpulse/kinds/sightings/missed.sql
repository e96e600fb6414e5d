-- One row: a unit, with the years in which it was visited. Units with the same years share a schedule.
create table schedules as
select population, unit, years, (dense_rank() over (partition by population order by years) - 1)::integer as schedule
from (select population, unit, list(year order by year) as years from surveyed where year >= 0 group by population, unit);

-- One row: a population's sightings after an animal's first, its misses, and whether detection can be estimated.
insert into misses
with gaps as (
    select steps.population, steady_sum(females) as missed
    from steps
    join surveyed
        on surveyed.population = steps.population and surveyed.unit = steps.unit
        and surveyed.year > steps.year and surveyed.year < next_year
    where not has_outcome
    group by steps.population
),
calendars as (
    select population, list(years order by schedule) as schedules
    from (select distinct population, schedule, years from schedules)
    group by population
)
select
    population,
    'sightings',
    steady_sum(if(next_year is null, 0, females)) as seen_again,
    any_value(missed) as missed,
    bool_and(absent_is_dead and not has_outcome) as is_inferred,
    bool_and($one_class or ($by_age and coalesce(last_age in (first_age, endless()), true))) as is_class_known,
    population in (select population from patterns where is_dormant) as is_dormant,
    any_value(schedules)
from steps
join gaps using (population)
join calendars using (population)
group by population;

insert into releases
select population, 'sightings', schedule, year, first_age, last_age, is_first, next_year, next_first_age, steady_sum(females)
from steps
semi join misses using (population)
join schedules using (population, unit)
where first_age is not null and year >= 0 and not (is_removed and next_year is null)
group by all;
