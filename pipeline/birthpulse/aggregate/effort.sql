-- One row: a population's surveyed years, the rows of each, and the step between surveys.
select population, list(year order by year), list(row_count order by year), coalesce(any_value(step), 1)::integer
from effort
left join (select population, max(step) as step from tallies where source = $source group by all) using (population)
where source = $source
group by population
order by population;
