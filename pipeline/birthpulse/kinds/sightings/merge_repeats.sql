-- Keeps the last of an individual's rows in a year, with the summed litter if asked, and counts those replaced.
create table replaced as
select source, line, policy
from irregular
join repeated using (id, home, year)
where {'source': source, 'line': line} <> last_row;

update irregular
set litter = repeated.litter
from repeated
where policy = 'sum' and irregular.source = last_row.source and irregular.line = last_row.line;

delete from irregular using replaced where irregular.source = replaced.source and irregular.line = replaced.line;

select source, count(*) from replaced where policy = 'last' group by source;
