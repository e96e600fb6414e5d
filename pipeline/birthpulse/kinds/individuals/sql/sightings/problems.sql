-- One row: something amiss across one individual's rows, with the two rows that show it.
with suspect as (
    select
        irregular.*,
        individuals.* exclude (id, home, born, sex),
        {
            'year': year, 'source': source, 'line': line, 'across': across,
            'age': (year - irregular.born)::integer, 'population': population
        } as this
    from irregular
    join individuals using (id, home)
    where is_faulty or has_moved or first_dead < last_alive or deaths > 1
),
ordered as (
    select
        suspect.*,
        first(this) over (partition by individual order by born is null, year) as first_aged,
        first(born) over (partition by individual order by born is null, year) as first_born,
        first(this) over (partition by individual order by year) as first_seen
    from suspect
),
pairs as (
    select
        any_value(id) as id,
        unnest([
            {'problem': 'age', 'one': min(first_aged), 'other': min(this) filter (born <> first_born)},
            {'problem': 'unborn', 'one': min(first_aged), 'other': min(this) filter (is_seen_unborn and not has_two_ages)},
            {'problem': 'sex', 'one': min(this) filter (sex = 'female'), 'other': min(this) filter (sex = 'male')},
            {'problem': 'revived', 'one': min(this) filter (year = first_dead), 'other': min(this) filter (year > first_dead and not dead)},
            {'problem': 'dead twice', 'one': min(this) filter (dead and year > coalesce(last_alive, -1)), 'other': max(this) filter (dead)},
            {'problem': 'moved', 'one': min(first_seen), 'other': min(this) filter (population <> first_seen.population)}
        ]) as pair
    from ordered
    group by individual
)
select pair.problem, id, pair.one, pair.other
from pairs
where pair.one is not null and pair.other is not null and pair.one <> pair.other
qualify row_number() over (partition by pair.problem order by pair.other.source, pair.other.line) <= $most
order by pair.other.source, pair.other.line, pair.problem;
