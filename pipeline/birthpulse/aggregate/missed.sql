-- One row: a population's sightings after an animal's first, its misses, and whether detection can be estimated.
with misses as (
    select steps.population, steady_sum(females) as missed
    from steps
    join surveyed on surveyed.population = steps.population and surveyed.year > steps.year and surveyed.year < next_year
    where not has_outcome
    group by steps.population
)
select
    population,
    steady_sum(if(next_year is null, 0, females)) as seen_again,
    any_value(missed) as missed,
    bool_and(absent_is_dead and not has_outcome) as is_inferred,
    bool_and($one_class or ($by_age and coalesce(last_age in (first_age, endless()), true))) as is_class_known
from steps
join misses using (population)
group by population
order by population;
