-- Of a stage's survivors, the share `moves_on` enters the next stage, and the rest stay.
-- Where they were not counted, the share is taken as exact, which a very large sample stands for.
insert into tallies by name
with survivors as (
    select population, year, first_age, last_age, moves_on, if(trials is null, 1e9, events) as survivors
    from rates_rows
    where rate = 'survival' and moves_on is not null and sex is null
),
moves as (
    select
        population, year, first_age, last_age, survivors as trials,
        unnest([first_age, first_age + 1]) as destination,
        unnest([1 - moves_on, moves_on]) * survivors as events
    from survivors
)
select population, 'rates' as source, 'move' as rate, year, first_age, last_age, destination, trials, events
from moves
where events > 0;
