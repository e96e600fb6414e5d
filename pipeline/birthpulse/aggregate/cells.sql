-- One row: a cell of a given matrix, in the order in which the cells first appear.
select
    populations.population, year, from_class, to_class,
    steady_sum(survival) as survival, steady_sum(fertility) as fertility
from cells
join populations on cells.population = populations.serves
-- A population's own matrix takes the place of one that serves them all.
where not is_shared or populations.population not in (select population from cells)
group by all
order by populations.population, min(position);
