-- Where only an individual's first class counts, the later ones are cleared, to follow from it.
update irregular
set born = null, first_age = null, last_age = null
from (
    select id, home, min(year) as year
    from irregular
    semi join (from irregular where is_first_only) using (id, home)
    where born is not null or first_age is not null
    group by id, home
) as firsts
where is_first_only and irregular.id = firsts.id and irregular.home = firsts.home and irregular.year > firsts.year;

-- A blank class is what the last known one has become by then.
update irregular
set first_age = first_reached, last_age = last_reached
from (
    select blank.id, blank.home, blank.year, first_reached, last_reached
    from (from irregular where first_age is null and born is null and not dead) as blank
    asof join (from irregular where first_age is not null) as known
        on blank.id = known.id and blank.home = known.home and blank.year > known.year
    join ageing
        on ageing.first_age = known.first_age and ageing.last_age = known.last_age and ageing.is_staged = known.is_staged
        and later = blank.year - known.year
) as aged
where irregular.id = aged.id and irregular.home = aged.home and irregular.year = aged.year;

-- Rows from before the study years have now done all that they are for, once their birth year is passed on.
update irregular
set born = earlier.born
from (select id, home, arg_max(born, year) as born from irregular where is_earlier group by id, home) as earlier
where irregular.id = earlier.id and irregular.home = earlier.home and irregular.born is null and first_age is null;

delete from irregular where is_earlier;
delete from plain_patterns where is_earlier;
delete from patterns where is_earlier;
