-- One row: those of one sex that were seen alive in a year and class, and were next seen in the same year and class.
create table steps_by_sex as
with traits as (
    select distinct
        trait, population, unit, born, first_age, last_age, dead, sex, number, arrives, is_removed,
        has_outcome, outcome, fate_age, absent_is_dead
    from patterns
),
calendar as (
    select distinct year, year_bit from patterns
),
plain as (
    select -row_number() over () as individual, trait, years, individuals from histories where id is null
),
sighted as (
    select individual, individuals, year, traits.* exclude (trait), null::integer as found_dead
    from plain
    join traits using (trait)
    join calendar on years & year_bit > 0
    union all by name
    select
        individual, 1 as individuals, year, population, unit, born, first_age, last_age, dead, sex, number, arrives, is_removed,
        has_outcome, outcome, fate_age, absent_is_dead, found_dead
    from resolved
),
linked_on as (
    select
        individuals * number as individuals, population, unit, year, sex, has_outcome, outcome, fate_age, absent_is_dead, is_removed,
        coalesce(year - born, first_age) as first_age,
        coalesce(year - born, last_age) as last_age,
        lag(year) over life is null as is_first,
        if(is_first, arrives, 'no') as arrives,
        lead(year) over life as next_year,
        if(next_year is null, found_dead, null) as found_dead,
        lead(first_age) over life as next_first_age,
        lead(last_age) over life as next_last_age
    from sighted
    where not dead and followed_weight(sex, $female_fraction, $both_sexes) > 0
    window life as (partition by individual order by year)
)
select * exclude (individuals), sum(individuals)::bigint as individuals from linked_on group by all;

-- Detection and births are worked out for the females among them.
create table steps as
select * exclude (individuals), individuals * female_weight(sex, $female_fraction) as females
from steps_by_sex
where females > 0;

-- A death that is known to its year may have been reported by anyone, and is no sign of a visit.
create view visits as from patterns where not is_dated_death;

insert into effort select population, 'sightings', year, sum(row_count * number) from visits where year >= 0 group by all;

-- One row: a year in which a unit was visited. The unit '' stands for the population as a whole.
create table surveyed as
select distinct population, unnest([unit, '']) as unit, year from visits;

-- One row: a step that was visited at both its ends.
create table stepped as
from surveyed semi join (select population, unit, year - 1 as year from surveyed) using (population, unit, year);
