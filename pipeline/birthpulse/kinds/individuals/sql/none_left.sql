-- A surveyed year in which no female was alive has a count, of 0.
insert into tallies by name
with counts as (
    from tallies where rate = 'count' and source = $source and female_weight(sex, $female_fraction) > 0
),
youngest as (
    select population, source, sampling, min(first_age) as first_age from counts group by all
)
select population, source, sampling, 'count' as rate, year, first_age, first_age as last_age, 0 as trials, 0 as events, 1 as step
from effort
join youngest using (population, source)
anti join counts using (population, source, year);
