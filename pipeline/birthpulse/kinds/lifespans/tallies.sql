-- One row: a daughter born in the study. One that arrived later, of no known mother, is not a birth here.
create table newborns as
select
    child.population, child.birth::integer as year, valid.mother, child.birth - mother_birth as mother_age,
    female_weight(sex::varchar, $female_fraction) as daughters
from lifespans as child
left join (from parentage where problem is null) as valid using (population, id)
where child.birth between first_year and last_year and (valid.mother is not null or watched_from = child.birth)
    and is_before_watch is not true;

insert into tallies by name
with lives as (
    select
        population, birth, watched_from + is_late::integer as watched_from, watched_to, last_year, is_by_day,
        coalesce(death = watched_to, false) as dies,
        count(*) * female_weight(sex::varchar, $female_fraction) as females
    from lifespans
    where sex::varchar is distinct from 'male'
    group by population, birth, lifespans.watched_from, is_late, watched_to, last_year, is_by_day, dies, sex
),
pulses as (
    select lives.*, unnest(range(watched_from::integer, watched_to::integer + 1)) as year from lives
),
classes as (
    select
        population, year, year - birth as age,
        steady_sum(females) as alive,
        steady_sum(if(not is_by_day and year < last_year and (year < watched_to or dies), females, 0)) as at_risk,
        steady_sum(if(year < watched_to, females, 0)) as survived
    from pulses
    group by all
),
litters as (
    select population, year, mother_age as age, steady_sum(daughters) as daughters
    from newborns
    where mother is not null
    group by population, year, age, mother
),
born as (
    select population, year, age, steady_sum(daughters) as births, steady_sum(daughters ** 2) as squares
    from litters
    group by all
)
select
    population, 'lifespans' as source, year, age as first_age, age as last_age, 1 as step,
    unnest(['count', 'survival', 'fecundity']) as rate,
    unnest([if(age >= $youngest, alive, null), at_risk, alive]) as trials,
    unnest([if(age >= $youngest, alive, null), if(at_risk > 0, survived, null), coalesce(births, 0)]) as events,
    unnest([null, null, coalesce(squares, 0)]) as squares
from classes
left join born using (population, year, age);

delete from tallies where source = 'lifespans' and rate = 'count' and trials is null;

insert into unclaimed by name
select population, 'lifespans' as source, 'births' as young, 'individuals' as sampling, year, steady_sum(daughters) as births
from newborns
where mother is null
group by all;

-- A list with nobody born in the years of watching is more likely one that leaves the young out.
delete from tallies
where source = 'lifespans' and rate = 'fecundity'
    and population not in (select population from lifespans where birth // 1 between first_year and last_year);

insert into effort
-- Births alone show the effort: the deaths of the last year are still to come.
with events as (
    select population, birth as year from lifespans
),
windows as (
    select distinct population, unnest(range(first_year::integer, last_year::integer + 1)) as year from lifespans
)
select windows.population, 'lifespans', windows.year, count(events.year)
from windows
left join events using (population, year)
group by all;
