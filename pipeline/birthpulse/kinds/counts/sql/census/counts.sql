-- The counts as observed.
insert into tallies by name
select
    population, source, series, 'count' as rate, if($counts_are = 'index', 'index', 'years') as sampling,
    year, first_age, last_age, count as trials, count as events, variance, if(source = 'census', step, null) as step
from census_counts
union all by name
-- After the pulse, births stand for newborns that have no row of their own.
select
    population, source, $series as series, 'count' as rate, if($counts_are = 'index', 'index', 'years') as sampling,
    year, 0 as first_age, 0 as last_age, step,
    if(count(births) = count(*), steady_sum(births), null) as trials,
    if(count(births) = count(*), steady_sum(births), null) as events
from census_counts
where $youngest = 0 and $by_age and source = 'census'
    and population in (select population from census_counts where source = 'census' group by all having min(first_age) > 0 and bool_or(has_births))
group by population, source, year, step;

-- Each surveyed year's total beside the next one's, over the units counted in full in both.
insert into tallies by name
with totals as (
    select population, source, unit, year, steady_sum(count) as total
    from census_counts
    group by population, source, unit, year
    having count(count) = count(*)
),
gaps as (
    select population, source, year, lead(year) over (partition by population, source order by year) as next_year
    from (select distinct population, source, year from totals)
)
select
    here.population, here.source, $series as series, 'growth' as rate, here.year, next_year as destination,
    0 as first_age, endless() as last_age, here.total as trials, later.total as events
from totals as here
join gaps using (population, source, year)
join totals as later
    on later.population = here.population and later.source = here.source and later.unit = here.unit and later.year = next_year;

insert into surveys by name
select
    population, source, series, unit, year, first_age, last_age, count, variance, per_individual, is_method,
    population in (select population from census_rows where sex is not null and is_total = (census_counts.source = 'totals')) as is_sexed,
    place.file::varchar as file, place.sheet::varchar as sheet, place.line as line
from census_counts
where count is not null;
