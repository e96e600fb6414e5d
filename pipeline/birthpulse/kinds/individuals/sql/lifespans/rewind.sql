-- One row: an individual that had been born, and entered, by the year of a cut, as if the study had ended then.
create table lifespans_rows as
select lives.* replace (
    copy_of(lives.population, cut_year) as population,
    least(last_year, cut_year) as last_year,
    least(watched_to, cut_year) as watched_to
)
from main.lifespans_rows as lives
join cuts on cuts.population = lives.population and greatest(birth, entry) <= cut_year;
