-- One row: a part of a compound id, ten or more of whose individuals were seen in a year, and none at the next survey.
with parts as (
    select
        population, year, linked.source, dead, has_outcome,
        unnest(string_split(id, chr(31))) as part, generate_subscripts(string_split(id, chr(31)), 1) as place
    from linked
    join patterns using (pattern)
    where unit = ''
),
-- The part with the most values is the tag itself.
tags as (
    select population, arg_max(place, (kinds, place)) as place
    from (select population, place, count(distinct part) as kinds from parts group by all)
    group by population
),
groups as (
    select population, place, part, year, count(*) filter (not dead and not has_outcome) as living, min(source) as source
    from parts
    anti join tags using (population, place)
    group by all
)
select population, part, year, living, source
from groups
semi join (select distinct population, year - 1 as year from parts) using (population, year)
anti join (select population, place, part, year - 1 as year from groups) using (population, place, part, year)
where living >= 10
order by population, year, part
limit $most;
