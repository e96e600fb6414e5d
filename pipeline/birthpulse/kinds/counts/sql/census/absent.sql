-- One row: a class that is usually numerous, with the years in which it has no row of females and so counts as 0.
with usual as (
    select census_counts.*, median(count) filter (not is_absent) over (partition by population, unit, first_age) as usual
    from census_counts
    where source = 'census'
)
select population, first_age, list(distinct year order by year)
from usual
where is_absent and count = 0 and usual >= 20
group by population, first_age
order by population, first_age
limit $most;
