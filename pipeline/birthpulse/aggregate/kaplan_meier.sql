-- One row: a day on which a block's number at risk changes or some die: in one year, or with all years laid over
-- one another (year null). Decimals keep the running sum exact.
create table days as
with changes as (
    select
        population, layout, rank, source, includes_hunt, block_first, if(is_pooled, null, year) as year, day,
        max(span_last) as last_age, sum(trials::decimal(24, 8)) as change, sum(events::decimal(24, 8))::double as deaths
    from (select blocks.*, unnest([true, false]) as is_pooled from blocks where rate = 'watch')
    where is_pooled or layout <> 'ages'
    group by all
),
risks as (
    select
        changes.*,
        round(sum(change) over by_day, 5)::double as at_risk,
        coalesce(lead(day) over by_day, $year_length + 1) - day as lasting
    from changes
    window by_day as (partition by population, layout, rank, block_first, year order by day)
),
steps as (
    select risks.*, if(deaths > 0, greatest(1 - round(deaths, 5) / at_risk, 0), 1) as chance from risks
)
select
    steps.*,
    coalesce(product(chance order by day) over (by_day rows between unbounded preceding and 1 preceding), 1) as alive_before
from steps
window by_day as (partition by population, layout, rank, block_first, year order by day);

-- One row: a block's survival, as the binomial sample that has Greenwood's variance.
create table curves as
with years as (
    select
        population, layout, rank, source, includes_hunt, block_first, year,
        max(last_age) as last_age,
        product(chance order by day) as value,
        steady_sum(if(deaths > 0 and chance > 0, deaths / at_risk / (at_risk - deaths), 0)) as greenwood,
        steady_sum(at_risk * lasting) / $year_length as mean_at_risk,
        $year_length - sum(if(at_risk > 0, lasting, 0)) > $year_length // 12 as has_gap,
        min(at_risk) filter (deaths > 0) as fewest,
        list([day, day + lasting] order by day) filter (at_risk > 0) as covered
    from days
    group by all
)
select years.*, if(value > 0 and greenwood > 0, (1 - value) / value / greenwood, mean_at_risk) as trials from years;

-- With over a month unwatched, only a class's pooled rate is kept, and it gets a warning.
create table watched as
select
    population, layout, 'survival' as rate, rank, 'births' as young, block_first, year, source, false as is_reported,
    includes_hunt, last_age, 'individuals' as sampling, 1 as step, trials, value * trials as events, 1 as inflation
from curves
where not has_gap or (year is null and layout <> 'ages');
