-- One row: a sighting of an individual that is not plain. An individual is an (id, home) pair.
-- An id found in several populations is one mover (home ''), unless its rows show that it cannot be.
create table irregular as
with found as (
    select linked.id, linked.line, patterns.* exclude (row_count, trait, year_bit)
    from linked
    semi join (select id from histories where id is not null) using (id)
    join patterns using (pattern)
),
widespread as (
    select id from found group by id having min(population) <> max(population)
),
namesakes as (
    select id
    from found
    semi join widespread using (id)
    group by id
    having count(distinct (population, year)) > count(distinct year)
        or min(born) <> max(born)
        or (bool_or(sex = 'male') and bool_or(sex = 'female'))
)
select found.*, if(namesakes.id is null, '', population) as home
from found
left join namesakes using (id);

-- One row: a pattern, with the number of its rows that belong to plain individuals.
create table plain_patterns as
select patterns.* replace (row_count - coalesce(taken, 0) as row_count)
from patterns
left join (select pattern, count(*) as taken from irregular group by pattern) using (pattern);
