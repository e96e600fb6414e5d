-- One row: a block's tallies in one year, or pooled over all years (year null).
-- The life table needs no years, but stated rates by age are lumped with its weights, year by year.
with dated as (
    select blocks.*, unnest([true, false]) as is_pooled from blocks where rate <> 'watch'
),
months as (
    select
        population, layout, rate, rank, young, block_first, destination, month,
        if(is_pooled, null, year) as year,
        any_value(source) as source,
        any_value(is_reported) as is_reported,
        bool_or(includes_hunt) as includes_hunt,
        max(span_last) as last_age,
        if(bool_or(sampling = 'stated'), 'stated', min(sampling)) as sampling,
        max(step) as step,
        steady_sum(trials) as trials,
        if(count(events) = count(*) or any_value(is_pooled), steady_sum(events), null) as events,
        if(count(squares) = count(*), steady_sum(squares), null) as squares,
        if(count(variance) = count(*), steady_sum(variance), null) as variance,
        max(inflation) as inflation
    from dated
    where is_pooled or (year is not null and (layout <> 'ages' or is_reported))
    group by population, layout, rate, rank, young, block_first, destination, month, if(is_pooled, null, year)
),
-- A year's survival is the product over its months (Kaplan-Meier), with Greenwood's variance.
years as (
    select
        population, layout, rate, rank, young, block_first, destination, year,
        any_value(source) as source, any_value(is_reported) as is_reported, bool_or(includes_hunt) as includes_hunt,
        max(last_age) as last_age, min(sampling) as sampling, max(step) as step,
        product(events / trials order by month) as value,
        steady_sum((trials - events) / trials / nullif(events, 0)) as greenwood,
        if(count(variance) = 12, steady_sum(variance / nullif(events, 0) ** 2), null) as relative_variance,
        steady_sum(trials) / 12 as mean_trials
    from months
    where month is not null
    group by all
),
products as (
    select
        years.* exclude (value, greenwood, relative_variance, mean_trials),
        if(sampling <> 'stated' and value > 0 and greenwood > 0, (1 - value) / value / greenwood, mean_trials) as trials,
        value * trials as events,
        relative_variance * events ** 2 as variance,
        1 as inflation
    from years
)
select * exclude (month) rename (block_first as first_age), 0 as off_centre  -- which only a recapture fit moves
from (from months where month is null union all by name from products union all by name from watched)
order by population, layout, rate, rank, young, block_first, destination, year nulls first;
