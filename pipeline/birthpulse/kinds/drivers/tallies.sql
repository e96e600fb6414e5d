insert into covariates by name
select
    population, unit, name, driver, false as is_action, acts_on, stages, lag,
    year + lag as first_year, year + lag as last_year, value
from drivers_rows;
