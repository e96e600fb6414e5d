-- Survival from an age counts only the cohorts that have a row for the next age.
-- Those of an open class, such as 3+, all die in it, but the table does not say when.
insert into tallies by name
with summed as (
    select
        population, cohort, age,
        max(last_age) as last_age,
        any_value(basis) as basis,
        any_value(step) as step,
        max(young) as young,
        steady_sum(number) as number,
        steady_sum(deaths) as deaths,
        steady_sum(births * scale) as births,
        coalesce(steady_sum(mx * scale * number) / nullif(steady_sum(number), 0), max(mx * scale)) as mx,
        min(scale) as scale
    from cohort_rows
    group by population, cohort, age
),
living as (
    select
        summed.*,
        case
            when basis = 'alive' then number
            when basis = 'deaths' then sum(number) over (by_age rows between current row and unbounded following)
            else number / first(number) over by_age
        end as alive
    from summed
    window by_age as (partition by population, cohort order by age)
),
ages as (
    select population, age, lead(age) over (partition by population order by age) as next_age
    from (select distinct population, age from living)
),
followed as (
    select
        here.*,
        case
            when here.last_age = endless() then null
            when later.alive is not null then later.alive
            when here.basis = 'deaths' or here.deaths = here.alive then 0
        end as survived
    from living as here
    join ages using (population, age)
    left join living as later
        on later.population = here.population and later.cohort = here.cohort and later.age = ages.next_age
)
select
    population, 'cohort' as source, age as first_age, last_age, step, alive as trials,
    if(basis = 'lx', 'stated', 'individuals') as sampling,
    unnest(['count', 'survival', 'fecundity']) as rate,
    unnest(['births', 'births', young]) as young,
    unnest([if(basis = 'lx', null, alive), survived, coalesce(births, mx * alive)]) as events,
    unnest([1, 1, scale]) as inflation
from followed;
