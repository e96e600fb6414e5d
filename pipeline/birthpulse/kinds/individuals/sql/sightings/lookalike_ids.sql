-- One row: ids that differ only in case, spacing, leading zeros or a closing ".0", as spreadsheets make them.
with ids as (
    select id, min((source, line)) as place from linked group by id
)
select list(id order by place), max(place)[1], max(place)[2]
from ids
group by regexp_replace(replace(lower(id), ' ', ''), '^0+|\.0$', '', 'g')
having count(*) > 1
order by max(place)
limit $most;
