-- One row: a complete count before a hunt, of whose animals more were then shot, even allowing for its error.
-- Counts at sites are left to the fit, since a site that was missed makes their sum too low.
with counts as (
    select
        population, source, year, first_age, last_age, sex, any_value(file) as file,
        steady_sum(count) as counted, counted + 3 * sqrt(coalesce(steady_sum(variance), 0)) as most
    from herd_counts
    where series = 0 and is_before_hunt and unit = '' and count is not null
    group by population, source, year, first_age, last_age, sex
)
select
    counts.population, counts.year, steady_sum(shot.count) as harvest, counted, counts.file,
    unnest(arg_max({'file': shot.file, 'sheet': shot.sheet, 'line': shot.line}, (shot.count, shot.line)))
from counts
join transfers as shot
    on shot.source = 'harvest' and shot.year = counts.year and shot.count is not null
    and (shot.population = counts.population or '' in (shot.population, counts.population))
    and shot.first_age >= counts.first_age and shot.last_age <= counts.last_age
    and (shot.sex is not distinct from counts.sex or (counts.source = 'totals' and counts.sex = 'unknown'))
group by counts.population, counts.source, counts.year, counts.first_age, counts.last_age, counts.sex, counts.file, counted, most
having harvest > most
order by all;
