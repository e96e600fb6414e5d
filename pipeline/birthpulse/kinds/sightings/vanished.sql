-- One row: a part of a compound id, ten or more of whose individuals were seen in a year, and none at the next survey.
select population, part, year, living, source
from id_parts
semi join (select distinct population, year - 1 as year from id_parts) using (population, year)
anti join (select population, place, part, year - 1 as year from id_parts) using (population, place, part, year)
where living >= 10
order by population, year, part
limit $most;
