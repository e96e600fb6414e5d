-- One row: a class's rate in one year, or in one month of it.
create table class_rates as
with summed as (
    select
        population, rate, young, year, if(rate = 'survival', month, null) as month, first_age, last_age,
        sex, includes_hunt and rate = 'survival' as includes_hunt,
        steady_sum(trials) as trials,
        steady_sum(events * scale) as events,
        max(value * scale) as value,
        if(count(*) = 1, max(se * scale) ** 2, null) as variance,
        min(scale) as scale
    from rates_rows
    group by all
)
select
    summed.*,
    month is null or count(*) filter (trials > 0 or trials is null) over by_year = 12 as is_whole_year
from summed
window by_year as (partition by population, rate, year, first_age, last_age, sex, includes_hunt);

-- Years pool by their tallies, but by the mean if any lacks them.
insert into tallies by name
with kept as (
    select
        class_rates.*,
        bool_or(trials is null) over (partition by population, rate, young, first_age, last_age, sex, includes_hunt) as by_mean,
        coalesce(events / nullif(trials, 0), value) as mean
    from class_rates
    where is_whole_year
)
select
    population, 'rates' as source, rate, young, year, month, first_age, last_age, sex, includes_hunt,
    includes_hunt::integer as series,  -- survival with the hunt is never pooled with survival without it
    if(by_mean, 'stated', 'individuals') as sampling,
    if(by_mean, 1, trials) as trials,
    if(by_mean, mean, events) as events,
    scale as inflation,
    case
        when by_mean then coalesce(variance, mean * if(rate = 'survival', 1 - mean, scale) / nullif(trials, 0))
        else variance * trials ** 2
    end as variance
from kept
where mean is not null or not by_mean;

-- One row: a population's years that lack a month.
select population, list(distinct year order by year) from class_rates where not is_whole_year group by all order by all;
