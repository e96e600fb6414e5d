-- The rows of each unit are what counts: a site with none is filled in, and is not read as a die-off.
insert into effort
select population, if(is_total, 'totals', 'census'), year, count(count) // count(distinct unit) filter (count is not null)
from census_rows
where series < 2  -- the size of a sample means nothing
group by all
having count(count) > 0;

-- One row: a population whose counts give growth, though nobody said that they may.
select population
from census_rows
where is_assumed and count is not null
group by population
having min(year) < max(year)
order by population;
