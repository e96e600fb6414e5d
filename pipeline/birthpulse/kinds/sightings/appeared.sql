-- One row: a part of a compound id that first appears after the first survey, with ten or more that count as recruits.
select population, part, year, recruits_if_new, source
from id_parts
qualify recruits_if_new >= 10
    and year = min(year) over (partition by population, place, part)
    and year > min(year) over (partition by population)
order by population, year, part
limit $most;
