-- One row: a population with sites that were not counted in some of its years, and those sites, the most often missed first.
with surveys as (
    select distinct population, source, unit, year from census_counts where not is_method
),
visits as (
    select population, source, unit, count(*) as years from surveys group by population, source, unit
),
seasons as (
    select population, source, count(distinct year) as all_years from surveys group by population, source
)
select
    population, source, list(unit order by years, unit) filter (years < all_years),
    sum(all_years - years)::bigint as missed, sum(all_years)::bigint as possible
from visits
join seasons using (population, source)
group by population, source
having missed > 0
order by population, source;
