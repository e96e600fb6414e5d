-- One row: the females of a unit, year and class that had the same litter.
create table litters as
with sighted as (
    select
        population, unit, year, born, first_age, last_age, dead, sex, young, litter, scale,
        shows_recruits, is_declared, is_own_step, row_count * number as individuals
    from plain_patterns
    union all
    select
        population, unit, year, born, first_age, last_age, dead, sex, young, litter, scale,
        shows_recruits, is_declared, is_own_step, number
    from resolved
),
grouped as (
    select
        population, unit, year, young, shows_recruits, is_declared, is_own_step, sex,
        litter * scale as daughters,
        coalesce(year - born, first_age) as first_age,
        coalesce(year - born, last_age) as last_age,
        sum(individuals)::bigint as individuals
    from sighted
    where not dead and sex is distinct from 'male' and individuals > 0
    group by all
)
select
    grouped.* exclude (sex, individuals),
    individuals * female_weight(sex, $female_fraction) as females,
    shows_recruits and (is_own_step or stepped.year is not null) as has_step  -- its young could be seen to arrive
from grouped
left join stepped using (population, unit, year)
left join (from stepped where unit = '') as whole using (population, year)
-- Young that are counted a year on say nothing in a unit that was then passed over.
where is_own_step or stepped.year is not null or whole.year is null
    or not (young = 'recruits' or is_declared or ($youngest = 1 and shows_recruits));

-- One row: the recruits of a step, by the class that they entered.
create table recruited as
with arrivals as (
    select
        population, unit, females, arrives,
        if(arrives = 'next' or year < 0, year, year - 1) as year,
        if(arrives = 'next', fate_age, first_age) as destination
    from steps
    where arrives in ('now', 'next') or (arrives = 'if youngest' and first_age = $youngest)
)
select population, year, destination, steady_sum(females) as females
from arrivals
where arrives = 'next' or year < 0 or (population, unit, year) in (select (population, unit, year) from stepped)
group by all;
