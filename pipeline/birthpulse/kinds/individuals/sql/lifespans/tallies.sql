-- One row: a daughter born in the study. One that arrived later, of no known mother, is not a birth here.
create table newborns as
select
    child.population, child.birth::integer as year, valid.mother, child.birth - mother_birth as mother_age,
    female_weight(sex::varchar, $female_fraction) as daughters
from lifespans_rows as child
left join (from parentage where problem is null) as valid using (population, id)
where child.birth between first_year and last_year and (valid.mother is not null or watched_from = child.birth)
    and is_before_watch is not true;

insert into tallies by name
with lives as (
    select
        population, birth, watched_from + is_late::integer as watched_from, watched_to, last_year, is_by_day,
        coalesce(death = watched_to, false) as dies, sex::varchar as sex, count(*) as animals
    from lifespans_rows
    group by population, birth, lifespans_rows.watched_from, is_late, watched_to, last_year, is_by_day, dies, lifespans_rows.sex
),
pulses as (
    select lives.*, unnest(range(watched_from::integer, watched_to::integer + 1)) as year from lives
),
classes as (
    select
        population, year, year - birth as age, sex,
        sum(animals) as alive,
        sum(if(not is_by_day and year < last_year and (year < watched_to or dies), animals, 0)) as at_risk,
        sum(if(year < watched_to, animals, 0)) as survived
    from pulses
    group by all
),
mothers as (
    select population, year, age, steady_sum(alive * female_weight(sex, $female_fraction)) as females from classes group by all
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
    sex, unnest(['count', 'survival']) as rate,
    unnest([if(age >= $youngest, alive, null), at_risk]) as trials,
    unnest([if(age >= $youngest, alive, null), if(at_risk > 0, survived, null)]) as events
from classes
union all by name
select
    population, 'lifespans' as source, year, age as first_age, age as last_age, 1 as step, 'female' as sex,
    'fecundity' as rate, females as trials, coalesce(births, 0) as events, coalesce(squares, 0) as squares
from mothers
left join born using (population, year, age)
where females > 0;

delete from tallies where source = 'lifespans' and rate = 'count' and trials is null;

insert into unclaimed by name
select population, 'lifespans' as source, 'births' as young, 'individuals' as sampling, year, steady_sum(daughters) as births
from newborns
where mother is null
group by all;

-- A list with nobody born in the years of watching is more likely one that leaves the young out.
delete from tallies
where source = 'lifespans' and rate = 'fecundity'
    and population not in (select population from lifespans_rows where birth // 1 between first_year and last_year);

insert into effort
-- Births alone show the effort: the deaths of the last year are still to come.
with events as (
    select population, birth as year from lifespans_rows
),
windows as (
    select distinct population, unnest(range(first_year::integer, last_year::integer + 1)) as year from lifespans_rows
)
select windows.population, 'lifespans', windows.year, count(events.year)
from windows
left join events using (population, year)
group by all;
