-- One row: a part of a compound id that may name a plot, in one year, where no `unit` is given.
create table id_parts as
with parts as (
    select
        population, year, linked.source, dead, has_outcome, arrives,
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
)
select
    population, place, part, year, min(source) as source,
    count(*) filter (not dead and not has_outcome) as living,
    count(*) filter (not dead and arrives in ('now', 'next')) as recruits_if_new
from parts
anti join tags using (population, place)
group by all;
