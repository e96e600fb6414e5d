-- One row: a step whose declared recruits are shared among its females: after the pulse by their offspring, and
-- under any timing by their stage, if no offspring are given at all.
create table shared_recruits as
with parents as (
    select
        population, year, steady_sum(females * daughters) as offspring,
        bool_or(bool_or(daughters is not null)) over (partition by population) as has_litters
    from litters
    where is_declared and has_step and young = 'births'
    group by population, year
),
arrived as (
    select population, year, steady_sum(females) as recruits from recruited group by all
)
select parents.*, coalesce(recruits, 0) as recruits
from parents
left join arrived using (population, year)
anti join (from litters where young = 'recruits') using (population)
where $youngest = 0 or not has_litters;

insert into tallies by name
select
    population, 'sightings' as source, 'fecundity' as rate, young, year, first_age, last_age, 1 as step,
    steady_sum(females) as trials, steady_sum(females * daughters) as events, steady_sum(females * daughters ** 2) as squares
from litters
anti join shared_recruits using (population)
where daughters is not null and first_age is not null
group by all
union all by name
select
    population, 'sightings' as source, 'fecundity' as rate, 'recruits' as young, year, first_age, last_age, 1 as step,
    steady_sum(females) as trials,
    steady_sum(if(offspring > 0, females * daughters * recruits / offspring, 0)) as events
from litters
join shared_recruits using (population, year)
where has_step and first_age is not null and (daughters is not null or not has_litters)
group by all;

insert into unclaimed by name
select population, 'sightings' as source, 'recruits' as young, 'individuals' as sampling, year, recruits as births
from shared_recruits
where not coalesce(offspring > 0, false);

-- Under `pre`, first-year survival is the recruits over the offspring of the year before.
insert into tallies by name
with born as (
    select population, year, steady_sum(females * daughters) as trials
    from litters
    where $youngest = 1 and young = 'births' and daughters is not null and has_step
    group by population, year
),
arrived as (
    select population, year, steady_sum(females) as events from recruited group by all
)
select
    population, 'sightings' as source, 'survival' as rate, 'ratio' as sampling, year, 0 as first_age, 0 as last_age,
    1 as step, trials, coalesce(events, 0) as events
from born
left join arrived using (population, year);

insert into tallies by name
select
    population, 'sightings' as source, 'arrival' as rate, year, 0 as first_age, 0 as last_age, destination,
    females as trials, females as events
from recruited
semi join (from litters where is_declared) using (population)
where destination is not null;

-- One row: a population whose recruits go to its breeding stages, for want of any offspring.
select distinct population from shared_recruits where not has_litters order by population;
