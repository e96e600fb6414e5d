-- One row: an individual that is not plain, with what its rows say of it as a whole.
create table individuals as
with gathered as (
    select
        id,
        home,
        min(born) as born,
        min(born) <> max(born) as has_two_ages,
        min(year) filter (not dead) - min(born) < $youngest as is_seen_unborn,
        bool_or(sex = 'male') and bool_or(sex = 'female') as has_two_sexes,
        case when bool_or(sex = 'male') then 'male' else min(sex) end as sex,
        min(population) <> max(population) as has_moved,
        min(year) filter (not dead) as first_alive,
        max(year) filter (not dead) as last_alive,
        min(year) filter (dead or outcome = 0) as first_dead,
        list(year) filter (dead) as death_years,
        count(*) filter (dead) as deaths
    from irregular
    group by id, home
)
select
    gathered.* exclude (death_years),
    list_min([year for year in death_years if year > last_alive]) as found_dead,
    row_number() over () as individual,
    coalesce(has_two_ages or has_two_sexes or is_seen_unborn, false) as is_faulty
from gathered;

-- One row: a sighting of such an individual, with the birth year and sex that belong to the individual.
create view resolved as
select irregular.* replace (individuals.born as born, individuals.sex as sex), individual, first_alive, found_dead
from irregular
join individuals using (id, home)
where not is_faulty;
