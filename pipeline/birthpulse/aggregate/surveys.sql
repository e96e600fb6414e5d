-- One row: a count, with the part (a class in a unit) that it is of.
select
    surveys.* replace (populations.population as population),
    dense_rank() over (partition by populations.population order by unit, first_age) as part
from surveys
join populations on surveys.population = serves
-- A population's own counts take the place of any that serve them all.
where not is_shared or populations.population not in (select population from surveys)
order by populations.population, series, source desc, is_before_hunt, part, year;
