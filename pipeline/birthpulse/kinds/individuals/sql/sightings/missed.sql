-- One row: a unit, with the years in which it was visited. Units with the same years share a schedule.
create table schedules as
select population, unit, years, (dense_rank() over (partition by population order by years) - 1)::integer as schedule
from (select population, unit, list(year order by year) as years from surveyed where year >= 0 group by population, unit);

-- One row: a population's sightings after an animal's first, its misses, and whether detection can be estimated.
insert into misses by name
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
),
followed as (
    select steps.*, year < years[-1] and not (is_removed and next_year is null) as is_at_risk
    from steps
    join schedules using (population, unit)
)
select
    population,
    'sightings' as source,
    steady_sum(if(next_year is null, 0, females)) as seen_again,
    coalesce(any_value(missed), 0) as missed,
    steady_sum(if(next_year is null or is_first, 0, females)) as seen_between,
    steady_sum(if(is_at_risk, females, 0)) as at_risk,
    steady_sum(if(is_at_risk and next_year is null and found_dead is null, females, 0)) as vanished,
    population in (select population from patterns where is_dated_death) as are_deaths_dated,
    bool_and(absent_is_dead and not has_outcome) as is_inferred,
    bool_and($one_class or ($by_age and coalesce(last_age in (first_age, endless()), true))) as is_class_known,
    population in (select population from patterns where is_dormant) as is_dormant,
    any_value(schedules) as schedules
from followed
left join gaps using (population)
join calendars using (population)
group by population;

-- A model is called for where some were missed: between two sightings, or between the last and a recorded death.
insert into releases
with with_gaps as (
    select population from misses where missed > 0
    union
    select population from steps where next_year is null and found_dead > year + 1
)
select
    population, 'sightings', schedule, year, first_age, last_age, is_first, next_year, next_first_age,
    if(next_year is null, found_dead, null), steady_sum(females)
from steps
semi join with_gaps using (population)
join schedules using (population, unit)
where first_age is not null and year >= 0 and not (is_removed and next_year is null)
group by all;
