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

-- One row: such a part, with ten or more individuals that all vanish at the next survey; or that all appear
-- after the first survey, and count as recruits.
with vanished as (
    select true as has_vanished, population, year, part, living as individuals, source
    from id_parts
    semi join (select distinct population, year - 1 as year from id_parts) using (population, year)
    anti join (select population, place, part, year - 1 as year from id_parts) using (population, place, part, year)
),
appeared as (
    select false as has_vanished, population, year, part, recruits_if_new as individuals, source
    from id_parts
    qualify year = min(year) over (partition by population, place, part) and year > min(year) over (partition by population)
)
from (from vanished union all from appeared)
where individuals >= 10
qualify row_number() over (partition by has_vanished order by population, year, part) <= $most
order by has_vanished desc, population, year, part;
