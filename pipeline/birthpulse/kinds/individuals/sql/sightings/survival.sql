-- One row: a year that some began alive, with whether they lived through it.
-- A missed year counts where the class in it is known: by age, or because there is only one.
create table intervals as
with inferred as (
    select steps_by_sex.*, unnest(range(coalesce(next_year - year, 1)))::integer as missed
    from steps_by_sex
    where not has_outcome and (next_year is not null or ((absent_is_dead or found_dead is not null) and not is_removed))
),
dated as (
    select
        population, unit, year + missed as year, sex, individuals, next_year is not null as survived,
        first_age + missed * $by_age::integer as first_age,
        last_age + missed * $by_age::integer as last_age,
        if(next_year = year + missed + 1 and (missed = 0 or $one_class), next_first_age, null) as destination
    from inferred
    where missed = 0 or $one_class or ($by_age and last_age in (first_age, endless()))
)
select dated.* exclude (unit)
from dated
semi join stepped using (population, unit, year)
union all by name
select
    population, year, sex, individuals, first_age, last_age, outcome = 1 or next_year is not null as survived,
    coalesce(fate_age, if(next_year = year + 1, next_first_age, null)) as destination
from steps_by_sex
where has_outcome and outcome is not null;

insert into tallies by name
select
    population, 'sightings' as source, 'survival' as rate, 'individuals' as sampling, year, sex, first_age, last_age, 1 as step,
    sum(individuals) as trials, sum(individuals * survived::integer) as events
from intervals
where first_age is not null
group by all
union all by name
select
    population, 'sightings' as source, 'move' as rate, 'individuals' as sampling, year, sex, first_age, last_age, destination,
    sum(individuals) as trials, sum(individuals) as events
from intervals
where first_age is not null and destination is not null and survived and not $by_age
group by all
union all by name
select
    population, 'sightings' as source, 'count' as rate, 'marked' as sampling, year, sex, first_age, last_age, 1 as step,
    sum(individuals) as trials, sum(individuals) as events
from steps_by_sex
where first_age is not null
group by all;
