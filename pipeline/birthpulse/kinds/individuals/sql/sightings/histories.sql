-- The planner cannot tell how few the patterns are, and would build its hash tables from the rows instead.
set disabled_optimizers = 'join_order,build_side_probe_side';

-- One row: the individuals that share a trait (all but the year and the litter) and a set of years.
-- Most individuals in an age study are of this plain sort, and can break no rule. Any other keeps its id.
create table histories as
with individuals as (
    select
        id,
        min(trait) as trait,
        bit_or(year_bit) as years,
        min(trait) = max(trait) and bit_count(bit_or(year_bit)) = count(*) as is_plain
    from linked
    join patterns using (pattern)
    group by id
)
select
    if(is_plain, null, id) as id,
    if(is_plain, trait, null) as trait,
    if(is_plain, years, null) as years,
    count(*) as individuals
from individuals
group by all;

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

reset disabled_optimizers;
