-- One row: a spell that had begun by the year of a cut. That it would end later was not yet known.
create table actions_rows as
select begun.* replace (copy_of(begun.population, cut_year) as population, if("end" < cut_year, "end", null) as "end")
from main.actions_rows as begun
join cuts on cuts.population = begun.population and year <= cut_year;
