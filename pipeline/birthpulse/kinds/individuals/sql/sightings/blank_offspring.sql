-- One row: a population's females of a breeding class whose offspring are blank, where that matters: their young are
-- counted as recruits, or no female is ever said to have had none.
with breeders as (
    select litters.*, bool_or(daughters = 0) over (partition by population) as has_zeros
    from litters
    semi join (from litters where daughters > 0) as breeding using (population, first_age)
    semi join (from litters where daughters is not null) as recorded using (population, year)
)
select population, steady_sum(females)
from breeders
where daughters is null and (not has_zeros or (young = 'births' and has_step and ($youngest = 1 or is_declared)))
group by population
order by population;
