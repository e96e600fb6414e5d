-- Survival from an age counts only the cohorts that have a row for the next age.
insert into tallies by name
with summed as (
    select
        population, cohort, age,
        max(last_age) as last_age,
        any_value(basis) as basis,
        steady_sum(number) as number,
        steady_sum(deaths) as deaths,
        steady_sum(births * scale) as births,
        coalesce(steady_sum(mx * scale * number) / nullif(steady_sum(number), 0), max(mx * scale)) as mx,
        min(scale) as scale
    from cohort
    group by population, cohort, age
),
living as (
    select
        summed.*,
        case
            when basis = 'alive' then number
            when basis = 'deaths' then sum(number) over (by_age rows between current row and unbounded following)
            when first(age) over by_age > 0 and first(number) over by_age < 1 then number
            else number / first(number) over by_age
        end as alive
    from summed
    window by_age as (partition by population, cohort order by age)
),
-- An l(x) that starts below 1 at a later age implies l(0) = 1.
from_birth as (
    from living
    union all by name
    select population, cohort, 0 as age, 0 as last_age, 'lx' as basis, 1 as alive, if(count(mx) > 0, 0, null) as mx, 1 as scale
    from living
    where basis = 'lx'
    group by population, cohort
    having min(age) > 0 and max(alive) < 1
),
ages as (
    select population, age, lead(age) over (partition by population order by age) as next_age
    from (select distinct population, age from from_birth)
),
spacing as (
    select
        population,
        if(max(next_age - age) > 1.000001 * min(next_age - age), 0, round(min(next_age - age), 9)) as step
    from ages
    group by population
),
followed as (
    select
        here.*,
        step,
        coalesce(later.alive, if(here.basis = 'deaths' or here.deaths = here.alive, 0, null)) as survived
    from from_birth as here
    join ages using (population, age)
    join spacing using (population)
    left join from_birth as later
        on later.population = here.population and later.cohort = here.cohort and later.age = ages.next_age
)
select
    population, 'cohort' as source, age as first_age, last_age, step, alive as trials,
    if(basis = 'lx', 'stated', 'individuals') as sampling,
    unnest(['count', 'survival', 'fecundity']) as rate,
    unnest([if(basis = 'lx', null, alive), survived, coalesce(births, mx * alive)]) as events,
    unnest([1, 1, scale]) as inflation
from followed;
