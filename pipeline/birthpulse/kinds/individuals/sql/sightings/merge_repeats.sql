-- Keeps the last of an individual's rows in a year, with the summed litter if asked, and lists those replaced.
create table replaced as
select id, year, source, line, across, policy
from irregular
join repeated using (id, home, year)
where {'source': source, 'line': line, 'across': across} <> last_row;

update irregular
set litter = repeated.litter
from repeated
where policy = 'sum' and irregular.id = repeated.id and irregular.home = repeated.home and irregular.year = repeated.year;

delete from irregular
using replaced
where irregular.id = replaced.id and irregular.source = replaced.source
    and irregular.line = replaced.line and irregular.across = replaced.across;

select source, list(line) from replaced where policy = 'last' group by source;
