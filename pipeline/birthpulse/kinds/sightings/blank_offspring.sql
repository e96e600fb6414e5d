-- One row: a population's females with blank offspring, in a class that breeds and a year that has recruits.
select population, steady_sum(females)
from litters
semi join (from litters where daughters > 0 and young = 'births') as breeding using (population, first_age)
semi join (from tallies where sampling = 'ratio') as recruiting using (population, year)
where daughters is null
group by population
order by population;
