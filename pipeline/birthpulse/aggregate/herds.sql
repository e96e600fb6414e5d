-- One row: a class that was counted in one unit and year, in a population that is fitted as a herd.
-- Left out are a unit that was not visited, and a class that no survey of its sort ever counted.
create table herd_rows as
with weighed as (
    select *, followed_weight(sex, $female_fraction, $both_sexes) as weight from herd_counts
),
served as (
    select
        weighed.* replace (
            populations.population as population,
            count * weight as count, variance * weight ** 2 as variance, per_individual * weight as per_individual
        )
    from weighed
    join populations on weighed.population = serves
    where weight > 0
    -- A population's own counts take the place of any that serve them all.
    qualify is_shared = bool_and(is_shared) over (partition by populations.population, series = 2)
)
from served
where $both_sexes or population in (select populations.population from transfers join populations on transfers.population = serves)
qualify count(count) over (partition by population, source, series, is_before_hunt, unit, year) > 0
    and count(count) over (partition by population, source, series, is_before_hunt, first_age, last_age, sex) > 0;

delete from surveys where population in (select population from herd_rows);

-- One row: the total in one unit and year. With a blank in any class, it is not known.
insert into surveys by name
with totals as (
    select
        population, source, series, is_before_hunt, unit, year,
        min(first_age) as first_age, max(last_age) as last_age,
        steady_sum(count) as total,
        if(count(variance) = count(*), steady_sum(variance), null) as variance,
        max(per_individual) as per_individual,
        bool_or(is_method) as is_method, bool_or(is_sexed) as is_sexed, bool_or(is_register) as is_register,
        arg_max({'file': file, 'sheet': sheet, 'line': line}, (count, line, file, sheet)) as place
    from herd_rows
    where series < 2
    group by population, source, series, is_before_hunt, unit, year
    having count(count) = count(*)
)
select
    totals.* exclude (total, place, first_age, last_age), total as count,
    min(first_age) over sort as first_age, max(last_age) over sort as last_age,
    place.file as file, place.sheet as sheet, place.line as line
from totals
window sort as (partition by population, source, series, is_before_hunt);

-- One row: the animals of a class that were taken out of a population, or put into it, in one year.
create table herd_transfers as
with weighed as (
    select *, followed_weight(sex, $female_fraction, $both_sexes) as weight from transfers
)
select
    weighed.* exclude (weight) replace (
        populations.population as population, coalesce(sex, 'unknown') as sex,
        count * weight as count, variance * weight ** 2 as variance
    )
from weighed
join populations on weighed.population = serves
where weight > 0;
