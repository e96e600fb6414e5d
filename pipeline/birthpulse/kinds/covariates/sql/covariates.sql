-- For drivers and actions alike. One with no end goes on.
insert into covariates by name
select
    population, unit, name, driver, $source = 'actions' as is_action, acts_on, stages, lag,
    year + lag as first_year, coalesce("end" + lag, endless()) as last_year, value
from query_table($source || '_rows');
