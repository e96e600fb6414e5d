-- One row: a class in one unit and surveyed year. A class with no row is 0; a blank count stays unknown.
-- A stage whose females are never counted is unknown, and has no rows.
create or replace table census_counts as
with weighed as (
    -- Counts by class give the rates of females. A total is of all whom the study follows.
    select *, followed_weight(sex::varchar, $female_fraction, $both_sexes and is_total) as weight
    from census_rows
    where series = $series
    -- Counts from before and after a hunt cannot be paired, so the later ones are kept.
    qualify is_before_hunt = bool_and(is_before_hunt) over (partition by population, is_total)
),
census as (
    from weighed
    qualify not is_staged or bool_or(count is not null and weight > 0) over (partition by population, first_age)
),
cells as (
    select
        population, if(is_total, 'totals', 'census') as source, unit, year::integer as year, step, is_staged, is_method, may_lack_a_row,
        coalesce(first_age, $youngest) as first_age, coalesce(last_age, endless()) as last_age,
        if(weight = 0, 0, count * weight) as count,
        if(weight = 0, 0, births * scale) as births,
        if(weight = 0, 0, se * weight) ** 2 as variance,
        per_individual * weight as per_individual,
        {'file': file, 'sheet': sheet, 'line': line} as place,
        weight > 0 as has_females,
        count is not null as is_taken,
        births is not null and weight > 0 as has_births
    from census
),
-- Classes that overlap, such as 5+ in early years and 8+ in later ones, become one.
spans as (
    select
        population, source, first_age, last_age,
        first_age > coalesce(max(last_age) over (by_age rows between unbounded preceding and 1 preceding), -1) as starts
    from (select distinct population, source, first_age, last_age from cells)
    window by_age as (partition by population, source order by first_age, last_age)
),
merged as (
    select spans.*, max(first_age) filter (starts) over (partition by population, source order by first_age, last_age) as class
    from spans
),
classes as (
    select population, source, class, max(last_age) as last_age from merged group by all
),
counted as (
    select
        population, source, unit, year, class,
        if(count(count) = count(*), steady_sum(count), null) as count,
        bool_or(has_females) as has_females,
        if(count(variance) = count(*), steady_sum(variance), null) as variance,
        coalesce(steady_sum(per_individual * count) / nullif(steady_sum(count), 0), max(per_individual)) as per_individual,
        arg_max(place, (count, place)) as place,
        if(bool_or(has_births), steady_sum(births), null) as births
    from cells
    join merged using (population, source, first_age, last_age)
    group by population, source, unit, year, class
),
surveys as (
    select
        population, source, unit, year, max(step) as step,
        bool_or(is_staged) as is_staged, bool_or(is_method) as is_method, bool_or(has_births) as has_births,
        bool_or(may_lack_a_row) as may_lack_a_row
    from cells
    group by population, source, unit, year
    having bool_or(is_taken)
)
select
    surveys.*, class as first_age, last_age,
    $series as series,
    $counts_are = 'sample' or min(year) over whole = max(year) over whole as is_static,
    variance,
    per_individual,
    place,
    has_females is not true as is_absent,
    if(counted.class is null and not may_lack_a_row, 0, count) as count,
    -- Blank births are 0 in a class too young to breed, or where none were counted.
    case
        when not has_births then null
        when births is not null then births
        when counted.class is null or count = 0 then 0
        when class < min(class) filter (births > 0) over whole then 0
    end as births
from surveys
join classes using (population, source)
left join counted using (population, source, unit, year, class)
window whole as (partition by population, source);
