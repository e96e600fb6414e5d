-- One row: a class with the years in which it is blank in a count by class; or has no row there, though it is numerous.
with counts as (
    from herd_counts where series < 2 and source in ('census', 'sexes')
),
surveys as (
    select population, source, series, is_before_hunt, unit, year from counts group by all having count(count) > 0
),
classes as (
    select population, source, series, is_before_hunt, unit, first_age, coalesce(sex, '') as sex, median(count) as usual
    from counts
    group by all
    having count(count) > 0
),
missing as (
    select population, first_age, sex, found.year is not null as is_blank, surveys.year
    from surveys
    join classes using (population, source, series, is_before_hunt, unit)
    left join (select * replace (coalesce(sex, '') as sex) from counts) as found
        using (population, source, series, is_before_hunt, unit, first_age, sex, year)
    where found.count is null and (found.year is not null or usual >= 20)
)
select population, first_age, sex, is_blank, list(distinct year order by year) from missing group by all order by all;
