-- One row: a population's steps between stages that no age could make.
select population, steady_sum(females)
from steps
where first_age + next_year - year > next_last_age or last_age + next_year - year < next_first_age
group by population
order by population;
