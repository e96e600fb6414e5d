-- One row: a source's sightings that give no rate, by the reason. A wide source needs their lines too.
-- $left_out is the sex that the study does not follow, if there is one.
with unused as not materialized (
    from plain_patterns where sex = $left_out or (not dead and born is null and first_age is null and arrives not in ('next', 'founder'))
),
sighted as (
    select source, null as line, sex, row_count from unused where not list_contains($wide::integer[], source)
    union all
    select linked.source, line, sex, 1
    from linked
    join (from unused where list_contains($wide::integer[], source) and row_count > 0) using (pattern)
    anti join (select id from histories where id is not null) using (id)
    where len($wide::integer[]) > 0
    union all
    select source, if(list_contains($wide::integer[], source), line, null), sex, 1
    from resolved
    where sex = $left_out or (not dead and born is null and first_age is null and (arrives not in ('next', 'founder') or year > first_alive))
)
select
    source, if(sex = $left_out, 'male', 'no age or stage') as outcome, sum(row_count)::bigint,
    list(line) filter (line is not null)
from sighted
where row_count > 0
group by all
order by source, outcome;
