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
)
select
    population,
    'sightings',
    steady_sum(if(next_year is null, 0, females)) as seen_again,
    any_value(missed) as missed,
    bool_and(absent_is_dead and not has_outcome) as is_inferred,
    bool_and($one_class or ($by_age and coalesce(last_age in (first_age, endless()), true))) as is_class_known
from steps
join gaps using (population)
group by population;

insert into releases
select population, 'sightings', year, first_age, last_age, next_year, females
from steps
semi join misses using (population)
where first_age is not null and not (is_removed and next_year is null);
