-- One row: an individual's daughters at one age, in each population that its table serves.
select lives.* replace (populations.population as population)
from lives
join populations on lives.population = serves
where not is_shared or populations.population not in (select population from lives)
order by populations.population, individual, age;
