-- An id that stands for "unmarked", and repeats within a year, is many individuals. None of them can be followed.
create table placeholders as
select distinct id
from irregular
where regexp_full_match(
    regexp_replace(lower(split_part(id, chr(31), -1)), '[^a-z0-9]', '', 'g'),
    '|0+|na|nan|null|none|unk|unknown|ub|um|ur|x+|new|(un|not|non)(ringed|banded|marked|tagged|collared|id|identified|read)|no(ring|band|tag|mark|id)'
)
group by id, population, year
having count(*) > 1;

create table placeholder_rows as select id, source, line from irregular semi join placeholders using (id);
delete from irregular where id in (from placeholders);

select id, source, list(line order by line) from placeholder_rows group by id, source order by source, id;
