-- Of two rows for the same year, the more special comes later: a population's own, and then a site's.
select covariates.* replace (populations.population as population)
from covariates
join populations on covariates.population = serves
order by populations.population, is_action desc, name, acts_on, stages, unit, is_shared desc, first_year;
