-- One row: a population's females with blank offspring, in a class that breeds and a year that has recruits.
select population, steady_sum(females)
from litters
semi join (from litters where daughters > 0 and young = 'births') as breeding using (population, first_age)
where daughters is null and has_step and ($youngest = 1 or is_declared)
group by population
order by population;
