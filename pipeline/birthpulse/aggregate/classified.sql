-- One row: a class and sex in one year's count or sample, over all its units. With a blank in any unit, it is null.
select
    population, source, series, is_before_hunt, year, first_age, last_age, coalesce(sex, 'unknown') as sex,
    if(count(count) = count(*), steady_sum(count), null) as count,
    if(count(variance) = count(*), steady_sum(variance), null) as variance,
    bool_or(is_register) as is_register,
    arg_min(file, (line, file, sheet)) as file, arg_min_null(sheet, (line, file, sheet)) as sheet, min(line) as line
from herd_rows
group by all
order by population, source, series, is_before_hunt, year, first_age, last_age, sex;
