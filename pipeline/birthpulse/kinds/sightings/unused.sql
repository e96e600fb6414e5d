-- One row: a source's sightings that give no rate, by the reason.
with sighted as (
    select source, sex, dead, born, first_age, row_count from plain_patterns
    union all
    select source, sex, dead, born, first_age, 1 from resolved
)
select source, if(sex = 'male', 'male', 'no age or stage') as outcome, sum(row_count)::bigint
from sighted
where row_count > 0 and (sex = 'male' or (not dead and born is null and first_age is null))
group by all
order by source, outcome;
