insert into covariates by name
select
    population, unit, action as name, action as driver, true as is_action, 'growth' as acts_on, '' as stages,
    year as first_year, coalesce("end", endless()) as last_year, 1 as value
from actions_rows;
