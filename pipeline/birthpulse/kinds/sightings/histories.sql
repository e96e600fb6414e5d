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
