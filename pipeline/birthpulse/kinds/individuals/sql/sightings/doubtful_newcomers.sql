-- One row: a population whose recruitment is read from first sightings: its newcomers; those in later classes, where
-- only the first are recruits by default; those whose want of a class keeps them from being recruits; and whether
-- all are recruits, though some that are alive get missed.
with newcomers as (
    select population, first_age, arrives, females
    from steps
    semi join (select population, unit, year + 1 as year from stepped) using (population, unit, year)
    where is_first and arrives not in ('next', 'founder')
),
recruiting as (
    select population from tallies where source = 'sightings' and sampling = 'ratio' and trials > 0
)
select
    population,
    steady_sum(females),
    steady_sum(if(first_age > $youngest and population in (select population from patterns where is_presumed), females, 0))
        * (population in (from recruiting))::integer,
    steady_sum(if(first_age is null and arrives = 'if youngest', females, 0)) * (population in (from recruiting))::integer,
    bool_and(arrives = 'now') and population in (select population from misses where missed > 0.05 * seen_again)
from newcomers
group by population
order by population;
