-- One row: a population's yearly growth by its best counts, for a static table to rest on (Caughley 1977).
-- It is the slope of a line through the logs of three or more years' totals, with a level for each unit.
create table counted_growth as
with totals as (
    select
        population, series, is_total, is_before_hunt, unit, year,
        steady_sum(count * followed_weight(sex::varchar, $female_fraction, $both_sexes)) as total
    from census_rows
    where series < 2
    group by population, series, is_total, is_before_hunt, unit, year
    having count(count) = count(*) and total > 0
),
centred as (
    select totals.*, year - avg(year) over (partition by population, series, is_total, is_before_hunt, unit) as elapsed
    from totals
),
slopes as (
    select
        population, series, is_total, is_before_hunt, count(distinct year) as years,
        steady_sum(elapsed * ln(total)) / steady_sum(elapsed ** 2) as slope
    from centred
    group by population, series, is_total, is_before_hunt
    having years >= 3 and max(elapsed) > 0
)
select population, least(greatest(exp(arg_min(slope, (series, -years, is_total, is_before_hunt))), 0.1), 10) as growth
from slopes
group by population;
