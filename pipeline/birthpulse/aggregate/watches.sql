-- Cuts each watch at the pulses, where its class advances. It is at risk after its start, through its stop.
-- Times are in days, of which every year has $year_length.
create or replace table watched_years as
with pulses as (
    select watches.*, unnest(range(start // $year_length, (stop - 1) // $year_length + 1))::integer as year
    from watches
    where stop > start
)
select
    population, year, first_reached as first_age, last_reached as last_age, sex::varchar as sex, cause,
    greatest(start - $year_length * year, 0) + 1 as first_day,
    least(stop - $year_length * year, $year_length) as last_day,
    is_death and stop <= $year_length * (year + 1) as dies,
    count(*) as animals
from pulses
left join ageing
    on ageing.first_age = pulses.first_age and ageing.last_age = pulses.last_age and ageing.is_staged = pulses.is_staged
    and later = year - class_year
group by all;

insert into tallies by name
with changes as (
    select
        population, year, first_age, last_age, sex,
        unnest([first_day, last_day, last_day + 1]) as day,
        unnest([animals, 0, -animals]) as trials,
        unnest([0, animals * dies::integer, 0]) as events,
        unnest([null, cause::varchar, null]) as cause
    from watched_years
    where first_age is not null
)
select
    population, $source as source, 'watch' as rate, year, first_age, last_age, sex, day, cause, 1 as step,
    $includes_hunt as includes_hunt, steady_sum(trials) as trials, steady_sum(events) as events
from changes
where trials <> 0 or events > 0
group by all;

-- One row: a population's animal-years, and deaths, in which the class was not known.
select population, steady_sum(followed * (last_day - first_day + 1) / $year_length), steady_sum(followed * dies::integer)
from (select *, animals * followed_weight(sex, $female_fraction, $both_sexes) as followed from watched_years)
where first_age is null
group by population
order by population;
