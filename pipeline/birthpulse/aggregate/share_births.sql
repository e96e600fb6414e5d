-- Births that name no mother go to the breeding stages' females of that year, equally, as Poisson litters.
create table shared_births as
with breeders as (
    select tallies.rowid as tally, population, source, series, young, coalesce(year, -1) as dated, trials
    from tallies
    semi join breeding on tallies.first_age <= breeding.last_age and tallies.last_age >= breeding.first_age
    where rate = 'fecundity' and trials > 0
),
numbers as (
    select population, source, series, young, dated, steady_sum(trials) as mothers from breeders group by all
)
select unclaimed.*, tally, births / mothers as each
from (select *, coalesce(year, -1) as dated from unclaimed) as unclaimed
left join numbers using (population, source, series, young, dated)
left join breeders using (population, source, series, young, dated)
where births > 0;

update tallies
set events = events + each * trials, squares = squares + each * (trials + each * trials + 2 * events)
from shared_births
where tallies.rowid = tally;

-- Births in a year with no known breeders still count toward the pooled rate.
insert into tallies by name
select
    population, source, series, young, sampling, year, 'fecundity' as rate, 0 as trials, births as events, births as squares,
    (select max(first_age) from breeding) as first_age, (select max(first_age) from breeding) as last_age
from shared_births
where tally is null;
