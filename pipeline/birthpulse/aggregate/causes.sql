-- One row: a cause's share of a class's yearly deaths (Aalen-Johansen). The shares sum to 1 - survival.
with deaths as (
    select population, layout, rank, block_first, day, cause, steady_sum(events) as died
    from blocks
    where rate = 'watch' and layout = 'classes' and cause is not null and events > 0
    group by all
)
select
    population, rank, block_first as first_age, curves.last_age, cause, trials,
    steady_sum(died) as deaths, steady_sum(alive_before * died / at_risk) as share
from deaths
join (from days where year is null) using (population, layout, rank, block_first, day)
join (from curves where year is null) as curves using (population, layout, rank, block_first)
group by all
order by population, rank, block_first, cause;
