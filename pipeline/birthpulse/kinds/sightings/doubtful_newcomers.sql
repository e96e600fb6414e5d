-- One row: a population whose recruitment is read from first sightings: its newcomers, those in later classes,
-- whether the first are its recruits only by default, and whether all are, though some that are alive get missed.
with newcomers as (
    select population, first_age, arrives, females
    from steps
    semi join (select population, unit, year + 1 as year from stepped) using (population, unit, year)
    where is_first and first_age is not null
)
select
    population,
    steady_sum(females),
    steady_sum(if(first_age > $youngest, females, 0)),
    population in (select population from patterns where is_presumed)
        and population in (select population from tallies where source = 'sightings' and sampling = 'ratio' and trials > 0),
    bool_and(arrives = 'now') and population in (select population from misses where missed > 0.05 * seen_again)
from newcomers
group by population
order by population;
