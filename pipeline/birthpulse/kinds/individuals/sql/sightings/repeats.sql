-- One row: an individual sighted more than once in a year. The last row's table says what to do.
create table repeated as
select
    id,
    home,
    year,
    arg_max(repeats, (source, line)) as policy,
    min({'source': source, 'line': line, 'across': across}) as first_row,
    max({'source': source, 'line': line, 'across': across}) as last_row,
    steady_sum(litter) as litter,
    bool_or(dead) and not bool_and(dead) as is_alive_and_dead
from irregular
semi join (select id, home, year from irregular group by all having count(*) > 1) using (id, home, year)
group by id, home, year;

select id, year, first_row, last_row, is_alive_and_dead
from repeated
where policy = 'refuse'
order by last_row
limit $most;
